"""A claim with its hypotheses applied."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...blueprint import Blueprint
from ...claims import Assumption, Claim, Equation
from ...derivatives import Taken
from ...graph import Graph, Node, exact_value, walk
from ...model import IMPERFECT_SENSING
from . import Undecided
from .domain import Need, needs_of
from .rates import check_jacobians, outside_the_law
from .values import declared_signs, is_steady, solve, squared_lengths, with_rates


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
    steady: dict[Node, Node]  # those of the values that hold at all times
    # With the values put in, for points to be judged by:
    sides: list[tuple[Node, Node]]
    conditions: list[Node]
    # With the claims that it builds on put in too, for the proof:
    differences: list[Node]
    terms: list[Node]
    known: list[Node]
    needs: list[Need]  # for its sides and its hypotheses to be defined
    inherited: list[Need]  # from the proofs that it builds on
    lengths: dict[str, Node]  # squared, of the quaternions that are given values
    matrices: list[list[Node]]  # the symmetric ones, row by row, which may be definite


def assumptions_of(blueprint: Blueprint, claim: Claim) -> list[Assumption]:
    """The claim's own, those of every claim, and the ranges of what it leaves open."""
    sensing = [blueprint.sensing] if blueprint.sensing and not _waives_sensing(claim) else []
    assumptions = [*claim.assumptions, *blueprint.standing, *sensing]
    conditions = [node for each in claim.assumptions for node in each.conditions]
    mentioned = set(walk([*_sides(claim), *conditions, *(claim.certificate or ())]))
    equations = [equation for each in assumptions for equation in each.equations]
    while more := set(walk((value for x, value in equations if x in mentioned), mentioned)):
        mentioned |= more
    mentioned |= {x for x, value in equations if value.args and mentioned & set(walk([value]))}
    mentioned -= {x for x, value in equations if exact_value(value) is not None}
    unsigned = {node for node in mentioned if node.op == "variable" and not node.value.sign}
    return assumptions + [r for r in blueprint.ranges if unsigned.intersection(walk(r.conditions))]


def statement_of(blueprint: Blueprint, claim: Claim) -> Statement:
    derivatives = blueprint.workspace.derivatives
    imperfect = _waives_sensing(claim)
    assumptions = assumptions_of(blueprint, claim)
    conditions = [node for each in assumptions for node in each.conditions]
    sides = _sides(claim)
    given = [equation for each in assumptions for equation in each.equations]
    domain = [condition.node for condition in blueprint.conditions]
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
    values, unsolved = solve(g, (Equation(*plain(each)) for each in statement.equations))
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
        {
            x: value
            for x, value in values.items()
            if is_steady(x) or value is derivatives.twins.get(x)
        },
        [(left, right) for left, right in (valued(plain(pair)) for pair in statement.sides)],
        valued(conditions),
        valued(proved(differences)),
        valued(proved(plain(claim.certificate or []))),
        valued(proved([*conditions, *plain(bounds)])),
        with_values(needs),
        with_values(list(inherited)),
        squared_lengths(g, values),
        [valued(plain(each.nodes)) for each in symmetric if not statement.is_identity],
    )


class _Replacing:
    """Rebuilds nodes with some replaced. It gives one node the same twin every time."""

    def __init__(self, graph: Graph, replace: dict[Node, Node]) -> None:
        self._graph = graph
        self._twin = dict(replace)

    def __call__(self, nodes: Iterable[Node]) -> list[Node]:
        nodes = list(nodes)
        if not all(node in self._twin for node in nodes):
            self._twin = self._graph.rebuild(nodes, self._twin, _as_a_plain_slope)
        return [self._twin[node] for node in nodes]


def _as_a_plain_slope(node: Node, args: list[Node]) -> Node | None:
    """Where one is infinite, a denominator in it is zero too."""
    return args[0] if node.op == "singular" else None


def _sides(claim: Claim) -> list[Node]:
    """Of the claim, and of all that it builds on."""
    claims = [claim]
    for each in claims:
        claims += [used for used in each.using if used not in claims]
    return [node for each in claims for node in (*each.left, *each.right)]


def _waives_sensing(claim: Claim) -> bool:
    return any(each.source is IMPERFECT_SENSING for each in claim.assumptions)
