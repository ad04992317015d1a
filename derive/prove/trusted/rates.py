"""Whether the derivatives in a claim mean what they seem to, under its hypotheses."""

from collections.abc import Iterator

from ...blueprint import Blueprint
from ...calculus import Derivative
from ...claims import Equation
from ...derivatives import Taken
from ...graph import COMPARISONS, Graph, Node, walk
from . import Undecided
from .thin import Thin
from .values import is_input


def outside_the_law(blueprint: Blueprint, roots: list[Node]) -> list[Node]:
    """All that a claim computes for itself. A signal of the law is whatever the law makes it."""
    flown = blueprint.outputs + [state.rate for state in blueprint.states]
    own = {
        node
        for node in walk(node for quantity in flown for node in quantity.nodes)
        if node.op == "signal" and (node.value.quantity in flown or not node.value.quantity.rate_of)
    }
    found = dict.fromkeys(roots)
    queue = list(found)
    for node in queue:
        below = [*node.args, *([node.value.of] if isinstance(node.value, Taken) else [])]
        # But a side that only names a derivative is that derivative.
        names_one = node in roots and below and isinstance(below[0].value, Taken)
        for each in below if node not in own or names_one else ():
            if each not in found:
                found[each] = None
                queue.append(each)
    return queue


def check_jacobians(taken: list[Taken], equations: list[Equation], twins: dict[Node, Node]) -> None:
    """A Jacobian has held every input fixed."""
    for by in dict.fromkeys(each.by for each in taken if each.by):
        moving = {*by, *(twins[node] for node in by if node in twins)}
        used = set(walk(each.of for each in taken if each.by == by))
        while moved := [
            variable
            for variable, value in equations
            if is_input(variable) and variable not in moving and moving.intersection(walk([value]))
        ]:
            moving.update(moved)
            if hidden := [variable for variable in moved if variable in used]:
                raise Undecided(
                    f"m.jacobian holds {hidden[0].value} fixed, and a hypothesis makes it move; "
                    "add its share to the claim, and assume that it is zero"
                )


def check_kinks(
    g: Graph, thin: Thin, taken: list[Taken], values: dict[Node, Node], steady: dict[Node, Node]
) -> None:
    """Derivatives are right off the kinks. A value that the motion leaves must not lie on one."""
    for each in taken:
        moved = set(walk(each.by))
        left = {x for x in values if x not in steady or x in moved}
        if not left:
            continue
        function = g.rebuild([each.of], {x: values[x] for x in values if x not in left})[each.of]
        reached = set(left)
        reached.update(node for node in walk([function]) if reached.intersection(node.args))
        for kink, distance in _kinks(g, [node for node in walk([function]) if node in reached]):
            if not thin(g.rebuild([distance], values)[distance]) and not (
                _has_bounded_slope(kink) and _is_idle(g, function, kink, values)
            ):
                names = sorted({x.value.quantity.name for x in left.intersection(walk([distance]))})
                raise Undecided(
                    f"the value of {' and '.join(names)} lies on a kink of what is "
                    "differentiated, where it has no derivative"
                )


def _kinks(g: Graph, nodes: list[Node]) -> Iterator[tuple[Node, Node]]:
    """Each with what is zero on it."""
    for node in nodes:
        if node.op in ("abs", "sign", "sqrt", "pow", "atan2"):
            yield node, node.args[0]
        elif node.op in ("min", "max", *COMPARISONS):
            yield node, g.sub(*node.args)


def _has_bounded_slope(kink: Node) -> bool:
    def is_sum_of_squares(node: Node) -> bool:
        if node.op in ("add", "signal"):
            return all(map(is_sum_of_squares, node.args))
        return node.op == "mul" and node.args[0] is node.args[1]

    return kink.op in ("abs", "min", "max") or (
        kink.op == "sqrt" and is_sum_of_squares(kink.args[0])
    )


def _is_idle(g: Graph, function: Node, kink: Node, values: dict[Node, Node]) -> bool:
    """Whether the function does not feel the kink there, as norm(w) w does not at rest."""
    by_kink = Derivative(g, lambda free: g.zero)
    by_kink.known[kink] = g.one
    slope = by_kink(function)
    return g.rebuild([slope], values)[slope] is g.zero
