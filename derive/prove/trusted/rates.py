"""Whether the derivatives in a claim mean what they seem to, under its hypotheses."""

from collections.abc import Callable, Iterable, Iterator

from ...graph.calculus import Derivative
from ...graph.derivatives import Taken
from ...graph.errors import LawError
from ...graph.nodes import COMPARISONS, Graph, Node, Stage, walk
from ...language.blueprint import Blueprint
from ...language.claims import Equation
from . import Undecided
from .thin import Thin
from .values import follows_its_value


def outside_the_law(blueprint: Blueprint, roots: list[Node]) -> list[Node]:
    """All that a claim computes for itself. A signal of the law is whatever the law makes it."""
    flown = blueprint.outputs + [state.update for state in blueprint.states]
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
    """A Jacobian has held every input fixed, and all that it was not told to move."""
    for by in dict.fromkeys(each.by for each in taken if each.by):
        moving = {*by, *(twins[node] for node in by if node in twins)}
        used = set(walk(each.of for each in taken if each.by == by))
        if (held := held_fixed(taken, by, twins)) and any(
            node.op == "signal" and node.value.quantity.rate_of for node in used
        ):
            raise Undecided(
                f"m.jacobian cannot move {by[0].value.quantity.name} and hold "
                f"{held[0].value.quantity.name} fixed in a rate, since one is made of the other; "
                "differentiate by the states"
            )
        sensed = {x for x, value in equations if x.value.quantity.is_sensed and x not in by}
        while moved := [
            variable
            for variable, value in equations
            if follows_its_value(variable)
            and variable not in moving
            and moving.intersection(walk([value]))
        ] + [
            state
            for variable, value in equations
            if variable in by and variable.value.quantity.is_sensed
            for state in walk([value])
            if state.op == "variable" and state.stage is Stage.STATE and state not in moving
        ]:
            moving.update(moved)
            # What is sensed has followed what the Jacobian moved, and nothing else.
            extra = moving.difference(by, sensed, (twins.get(node) for node in by))
            followed = () if extra else sensed
            if hidden := [x for x in moved if x in used and x not in followed]:
                raise Undecided(
                    f"m.jacobian holds {hidden[0].value} fixed, and a hypothesis makes it move; "
                    "add its share to the claim, and assume that it is zero"
                )


def held_fixed(taken: list[Taken], by: tuple[Node, ...], twins: dict[Node, Node]) -> list[Node]:
    """The states that a Jacobian's signals are made of, and that its function uses directly."""

    def with_twins(nodes: Iterable[Node]) -> set[Node]:
        return {each for node in nodes for each in (node, twins.get(node, node))}

    inside = with_twins(walk(arg for node in by for arg in node.args))
    around = walk((each.of for each in taken if each.by == by), with_twins(by))
    return [n for n in around if n in inside and n.op == "variable" and n.stage is Stage.STATE]


def check_kinks(
    g: Graph, thin: Thin, taken: list[Taken], values: dict[Node, Node], steady: dict[Node, Node]
) -> None:
    """Derivatives are right off the kinks. A value that the motion leaves must not lie on one."""

    def there(node: Node) -> Node:
        return g.rebuild([node], values)[node]

    for each in taken:
        moved = {node for node in walk(each.by) if node.op == "variable"}
        lasting = {
            x: value
            for x, value in steady.items()
            if x not in moved and (x.stage is Stage.STATE or moved.isdisjoint(walk([value])))
        }
        if not (left := values.keys() - lasting.keys()):
            continue
        function, conditions = _on_its_piece(g, thin, g.rebuild([each.of], lasting)[each.of], there)
        nodes, reached = walk([function, *conditions]), set(left)
        reached.update(node for node in nodes if reached.intersection(node.args))
        for kink, distance in _kinks(g, [node for node in nodes if node in reached]):
            if not (thin(there(distance)) or _is_idle(g, function, kink, there)):
                names = sorted({x.value.quantity.name for x in left.intersection(walk([distance]))})
                raise Undecided(
                    f"the value of {' and '.join(names)} lies on a kink of what is "
                    "differentiated, where it has no derivative"
                )


def _on_its_piece(
    g: Graph, thin: Thin, function: Node, there: Callable[[Node], Node]
) -> tuple[Node, list[Node]]:
    """With each Piecewise that the values decide taken; and the conditions that decided them."""
    conditions = []

    def take(node: Node, args: list[Node]) -> Node | None:
        if node.op != "select" or args[0].op in ("true", "false"):
            return None
        if (holds := thin.signs.decide(there(args[0]))) is None:
            return None
        conditions.append(args[0])
        return args[1] if holds else args[2]

    return g.rebuild([function], rule=take)[function], conditions


def _kinks(g: Graph, nodes: list[Node]) -> Iterator[tuple[Node, Node]]:
    """Each with what is zero on it."""
    for node in nodes:
        if node.op in ("abs", "sign", "sqrt", "pow", "atan2"):
            yield node, node.args[0]
        elif node.op in ("min", "max", *COMPARISONS):
            yield node, g.sub(*node.args)
        elif node.op in ("floor", "mod"):
            turns = g.product([node.args[0], *map(g.inv, node.args[1:])])
            yield node, g.make("sin", g.mul(g.intern("pi"), turns))


def _is_idle(g: Graph, function: Node, kink: Node, there: Callable[[Node], Node]) -> bool:
    """Whether the function does not feel the kink there, as norm(w) w does not at rest.

    Either the kink's slope is bounded, or that of the factor which vanishes beside it is.
    """
    if kink.op not in ("abs", "min", "max", "sqrt"):
        return False
    by_kink = Derivative(g, lambda free: g.zero)
    by_kink.known[kink] = g.one
    try:
        factor = by_kink(function)
    except LawError:
        return False
    return there(factor) is g.zero and not (_is_steep(kink) and any(map(_is_steep, walk([factor]))))


def _is_steep(node: Node) -> bool:
    def is_sum_of_squares(node: Node) -> bool:
        if node.op in ("add", "signal"):
            return all(map(is_sum_of_squares, node.args))
        return node.op == "mul" and node.args[0] is node.args[1]

    return node.op == "pow" or (node.op == "sqrt" and not is_sum_of_squares(node.args[0]))
