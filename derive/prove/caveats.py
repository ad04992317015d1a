"""What a verdict's line must say, because the claim could be read as saying more than it does."""

from collections.abc import Iterable
from contextlib import suppress

from ..graph.derivatives import KINKS, is_held
from ..graph.nodes import COMPARISONS, Node, Stage, walk
from ..graph.quantities import Element
from ..typeset.expressions import brief
from .trusted import Undecided
from .trusted.algebra import Algebra
from .trusted.hypotheses import Setting
from .trusted.proof import Checker
from .trusted.rates import held_fixed
from .trusted.signs import SignRules


def caveats(algebra: Algebra, setting: Setting, twins: dict[Node, Node]) -> list[str]:
    found = []
    if replaced := _names(node for each in setting.statement.taken for node in each.along):
        found.append(f"with the rate of {replaced} replaced by along=")
    functions = list(dict.fromkeys(each.of for each in setting.statement.taken if not each.by))
    if memories := _names(filter(is_held, walk(functions))):
        found.append(f"between the updates of {memories}")
    twin = algebra.graph.rebuild(functions, setting.steady)
    if jumping := _names(each for each in functions if _may_jump(algebra, setting, twin[each])):
        found.append(f"{jumping} may jump, which no rate shows")
    for by in dict.fromkeys(each.by for each in setting.statement.taken if each.by):
        if names := _names(held_fixed(setting.statement.taken, by, twins)):
            found.append(f"with {names} held fixed while m.jacobian moves {_names(by)}")
    return list(dict.fromkeys(found))


def _names(nodes: Iterable[Node]) -> str:
    return ", ".join(dict.fromkeys(map(_name, nodes)))


def _name(node: Node) -> str:
    return node.value.quantity.name if isinstance(node.value, Element) else brief(node)


def _may_jump(algebra: Algebra, setting: Setting, function: Node) -> bool:
    """False only if it is shown that the pieces meet."""
    g = algebra.graph
    if not _switches(algebra, function):
        return False
    with suppress(Undecided):
        conditions = setting.statement.conditions
        twin = g.rebuild(conditions, setting.steady)
        checker = Checker(algebra, [twin[node] for node in conditions])
        signs = checker.branch().signs

        def in_pieces(node: Node, args: list[Node]) -> Node | None:
            if node.op == "sign":
                above, below = (g.make("lt", *pair) for pair in ((g.zero, *args), (*args, g.zero)))
                return g.select(
                    decided(above), g.one, g.select(decided(below), g.neg(g.one), g.zero)
                )
            if node.op in COMPARISONS:
                return decided(g.make(node.op, *args))
            return args[1] if node.op == "guard" else None

        def decided(condition: Node) -> Node:
            holds = signs.decide(*checker.plain([condition]))
            return condition if holds is None else g.true if holds else g.false

        function = g.rebuild([function], rule=in_pieces)[function]
        return not all(
            _is_harmless(algebra, checker, signs, function, node)
            for node in _switches(algebra, function)
        )
    return True


def _switches(algebra: Algebra, function: Node) -> list[Node]:
    """Where it may jump. A pole is a jump under a bounded function, or against a kink: |x|/x."""
    flowing: set[Node] = set()
    for node in walk([function]):
        is_source = node.op == "variable" and node.stage >= Stage.TIME and not is_held(node)
        if is_source or flowing.intersection(node.args):
            flowing.add(node)
    moving = [node for node in walk([function]) if node in flowing]
    bounded = set(walk(node for node in moving if node.op in ("atan", "tanh")))
    kinks = [
        arg
        for node in moving
        if node.op in KINKS and (node.op != "sqrt" or 0 in algebra.thin.signs.of(node))
        for arg in (node.args[:1] if node.op == "select" else node.args)
    ]
    kinked = {node for node in walk(kinks) if node.op == "variable" and node.stage >= Stage.TIME}
    return [
        node
        for node in moving
        if node.op in ("sign", "floor", "mod", "atan2", *COMPARISONS)
        or (node.op in ("inv", "tan") and (node in bounded or kinked.intersection(walk([node]))))
    ]


def _is_harmless(
    algebra: Algebra, checker: Checker, signs: SignRules, function: Node, switch: Node
) -> bool:
    if switch.op == "inv":
        return 0 not in signs.of(*checker.plain([switch]))
    if switch.op not in COMPARISONS:
        return False
    a, b = switch.args
    boundaries = [{x: y} for x, y in ((a, b), (b, a)) if x.stage is not Stage.LITERAL]
    return any(_pieces_meet(algebra, checker, signs, function, switch, on) for on in boundaries)


def _pieces_meet(
    algebra: Algebra,
    checker: Checker,
    signs: SignRules,
    function: Node,
    switch: Node,
    boundary: dict[Node, Node],
) -> bool:
    """Other switches may flip on the same boundary, so they stay open unless they are off it."""
    g = algebra.graph

    def others(node: Node, args: list[Node]) -> Node | None:
        if node.op not in COMPARISONS:
            return None
        (gap,) = checker.plain([g.sub(args[1], args[0])])
        if 0 in signs.of(gap) or len(signs.of(gap)) != 1:
            return node
        return g.true if 1 in signs.of(gap) and node.op != "eq" else g.false

    sides = [
        g.rebuild([function], boundary | {switch: truth}, others)[function]
        for truth in (g.true, g.false)
    ]
    ((jump,),) = checker.branch([g.sub(*sides)]).groups
    return algebra.is_zero(jump)
