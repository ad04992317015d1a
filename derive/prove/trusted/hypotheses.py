"""A claim with its hypotheses applied."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from itertools import combinations

from ...graph.derivatives import Taken
from ...graph.nodes import Graph, Node, exact_value, walk
from ...language.blueprint import Blueprint
from ...language.claims import Assumption, Claim, Equation
from ...model.craft import IMPERFECT_SENSING
from . import Undecided
from .domain import Need, needs_of
from .rates import check_jacobians, outside_the_law
from .values import declared_signs, is_steady, solve, squared_lengths, with_rates

_SHORT = 9  # digits


@dataclass(frozen=True)
class Statement:
    """A claim and all that it assumes, as written: no value is put in, and nothing is rewritten."""

    is_identity: bool
    sides: list[tuple[Node, Node]]
    conditions: list[Node]  # of the assumptions, and of the law's domain
    equations: list[Equation]  # of the assumptions, with the rates that follow from them
    switched_off: dict[Node, Node]  # what imperfect sensing makes zero
    taken: list[Taken]  # its own derivatives, and those of the claims that it builds on


@dataclass(frozen=True)
class Setting:
    statement: Statement
    values: dict[Node, Node]
    steady: dict[Node, Node]  # from those of the hypotheses alone that hold at all times
    # With the values put in, for points to be judged by:
    sides: list[tuple[Node, Node]]
    conditions: list[Node]
    # With the claims that it builds on put in too, for the proof:
    differences: list[Node]
    terms: list[Node]
    known: list[Node]
    needs: list[Need]  # for its sides and its hypotheses to be defined
    borrowed: list[Need]  # by its certificate, and by the proofs that it builds on
    lengths: dict[str, Node]  # squared, of the quaternions that are given values
    matrices: list[list[Node]]  # the symmetric ones, row by row, which may be definite
    put_in: Callable[[list[Node]], list[Node]]  # does to any nodes what was done to the sides


def assumptions_of(blueprint: Blueprint, claim: Claim) -> list[Assumption]:
    """The claim's own, those of every claim, and the ranges of what it leaves open."""
    sensing = [blueprint.sensing] if blueprint.sensing and not _waives_sensing(claim) else []
    assumptions = [*claim.assumptions, *blueprint.standing, *sensing]
    conditions = [node for each in claim.assumptions for node in each.conditions]
    conditions += [condition.node for condition in blueprint.conditions]
    mentioned = set(walk([*_sides(claim), *conditions, *(claim.certificate or ())]))
    equations = [equation for each in assumptions for equation in each.equations]
    linked = [{node for node in walk(each) if node.op == "variable"} for each in equations]
    while more := {x for each in linked if each & mentioned for x in each} - mentioned:
        mentioned |= more
    mentioned -= {x for x, value in equations if exact_value(value) is not None}
    # A limit is positive by its declaration, which is all that its range says of it.
    left_open = {
        node
        for node in mentioned
        if node.op == "variable" and node.value.quantity.source != "actuator.*.limit"
    }
    return assumptions + [r for r in blueprint.ranges if left_open.intersection(walk(r.conditions))]


def statement_of(blueprint: Blueprint, claim: Claim) -> Statement:
    derivatives = blueprint.workspace.derivatives
    imperfect = _waives_sensing(claim)
    assumptions = assumptions_of(blueprint, claim)
    conditions = [node for each in assumptions for node in each.conditions]
    sides = _sides(claim)
    given = [equation for each in assumptions for equation in each.equations]
    domain = [condition.node for condition in blueprint.conditions] + blueprint.implied
    used = [*sides, *conditions, *domain, *(claim.certificate or ())]
    equations = with_rates(derivatives, given, used)

    own = outside_the_law(blueprint, [*sides, *conditions, *(each.value for each in equations)])
    if imperfect and not all(map(_waives_sensing, claim.using)):
        raise Undecided("it allows imperfect sensing, and builds on a claim that does not")
    if imperfect and blueprint.rates_as_seen.intersection(own):
        raise Undecided(
            "with imperfect sensing only m.true signals have known rates; differentiate those"
        )
    taken = [node.value for node in own if isinstance(node.value, Taken)]
    check_jacobians(taken, equations, derivatives.twins)
    return Statement(
        claim.kind == "identity",
        list(zip(claim.left, claim.right, strict=True)),
        conditions + domain,
        equations,
        {derivatives.sensed: blueprint.workspace.graph.zero} if imperfect else {},
        taken,
    )


def setting_of(blueprint: Blueprint, claim: Claim, inherited: Iterable[Need] = ()) -> Setting:
    """`inherited` is what the proofs of the claims in `using` took for granted."""
    g, statement = blueprint.workspace.graph, statement_of(blueprint, claim)
    derivatives = blueprint.workspace.derivatives
    plain = _Replacing(g, statement.switched_off)  # which also leaves the notes out
    equations = [Equation(*plain(each)) for each in statement.equations]
    values, unsolved = solve(g, equations)
    twins = derivatives.twins
    steady, _ = solve(g, (e for e in equations if is_steady(e) or e.value is twins.get(e.variable)))
    valued = _Replacing(g, values)
    conditions = [*plain(statement.conditions), *unsolved, *declared_signs(g, values)]
    if g.false in valued(conditions):
        raise Undecided("the hypotheses contradict each other, or a declared sign or the domain")

    identities = [used for used in claim.using if used.kind == "identity"]
    proved = _Replacing(g, {
        left: right
        for used in identities
        for left, right in zip(plain(used.left), plain(used.right), strict=True)
    })  # fmt: skip
    bounds = [
        g.make("le", *used.left, *used.right) for used in claim.using if used not in identities
    ]
    valued(plain([*claim.left, *claim.right]))  # in one pass
    differences = [g.sub(right, left) for left, right in map(plain, statement.sides)]

    written = [*claim.left, *claim.right, *(each.value for each in statement.equations)]
    for each in statement.taken:  # a derivative may have folded to 0
        written += [each.of, *derivatives.flow_under(each)]
    needs = needs_of(g, written)
    needs += [need for need in needs_of(g, statement.conditions) if need.nonzero]
    quantities = blueprint.workspace.quantities.values()
    symmetric = [each for each in quantities if each.shape == "symmetric" and not each.rate_of]

    def with_values(needs: list[Need]) -> list[Need]:
        valued(plain(node for need in needs for node in need.nodes))  # in one pass
        return list(dict.fromkeys(need.mapped(lambda x: valued(plain(x))) for need in needs))

    return Setting(
        statement,
        values,
        steady,
        [(left, right) for left, right in (valued(plain(pair)) for pair in statement.sides)],
        valued(conditions),
        valued(proved(differences)),
        valued(proved(plain(claim.certificate or []))),
        valued(proved([*conditions, *plain(bounds)])) + _on_the_sphere(g, valued(differences)),
        with_values(needs),
        with_values([*inherited, *(n for n in needs_of(g, claim.certificate or ()) if n.nonzero)]),
        squared_lengths(g, values),
        [valued(plain(each.nodes)) for each in symmetric if not statement.is_identity],
        lambda nodes: valued(proved(plain(nodes))),
    )


class _Replacing:
    """Rebuilds nodes with some replaced. It gives one node the same twin every time."""

    def __init__(self, graph: Graph, replace: dict[Node, Node]) -> None:
        self._graph = graph
        self._twin = dict(replace)

    def __call__(self, nodes: Iterable[Node]) -> list[Node]:
        nodes = list(nodes)
        if not all(node in self._twin for node in nodes):
            self._twin = self._graph.rebuild(nodes, self._twin, self._exactly)
        return [self._twin[node] for node in nodes]

    def _exactly(self, node: Node, args: list[Node]) -> Node | None:
        """A float that is a short decimal is that decimal. Any other stays an unknown number."""
        if (
            node.op == "float"
            and len(Decimal(repr(node.value)).normalize().as_tuple().digits) <= _SHORT
        ):
            return self._graph.const(Fraction(repr(node.value)))
        # Where a slope is infinite, a denominator in it is zero too.
        return args[0] if node.op == "singular" else None


def _on_the_sphere(g: Graph, roots: list[Node]) -> list[Node]:
    """No part of a unit quaternion is above 1 in size, and nor is any sum of their squares."""
    variables = (node.value.quantity for node in walk(roots) if node.op == "variable")
    facts = []
    for parts in (each.nodes for each in dict.fromkeys(variables) if each.unit_norm):
        groups = (group for count in (1, 2, 3) for group in combinations(parts, count))
        sums = [g.sum(g.mul(x, x) for x in group) for group in groups]
        facts += [g.make("le", x, g.one) for x in (*parts, *map(g.neg, parts), *sums)]
    return facts


def _sides(claim: Claim) -> list[Node]:
    """Of the claim, and of all that it builds on."""
    claims = [claim]
    for each in claims:
        claims += [used for used in each.using if used not in claims]
    return [node for each in claims for node in (*each.left, *each.right)]


def _waives_sensing(claim: Claim) -> bool:
    return any(each.source is IMPERFECT_SENSING for each in claim.assumptions)
