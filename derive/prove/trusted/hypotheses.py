"""A claim with its hypotheses applied."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...blueprint import Blueprint
from ...claims import Claim
from ...graph import Node, walk
from ...model import IMPERFECT_SENSING
from . import Undecided
from .domain import Need, needs_of
from .values import declared_signs, solve, squared_lengths, with_rates


@dataclass(frozen=True)
class Setting:
    texts: list[str]
    # As written, for points to be judged by:
    sides: list[tuple[Node, Node]]
    conditions: list[Node]
    # With the claims that it builds on put in, for the proof:
    differences: list[Node]
    terms: list[Node]
    known: list[Node]
    needs: list[Need]  # for its sides and its hypotheses to be defined
    lengths: dict[str, Node]  # squared, of the quaternions that are given values


def setting_of(blueprint: Blueprint, claim: Claim, inherited: Iterable[Need] = ()) -> Setting:
    """`inherited` is what the proofs of the claims in `using` took for granted."""
    g = blueprint.workspace.graph
    assumptions = [*claim.assumptions, *blueprint.standing]
    if _waives_sensing(claim):
        _check_without_sensing(blueprint, claim)
    elif blueprint.sensing:
        assumptions.append(blueprint.sensing)
    conditions = [node for each in assumptions for node in each.conditions]
    conditions += [condition.node for condition in blueprint.conditions]
    used = [node for each in _built_on(claim) for node in (*each.left, *each.right)]
    given = [equation for each in assumptions for equation in each.equations]
    equations = with_rates(
        blueprint.workspace, given, [*used, *conditions, *(claim.certificate or ())]
    )
    values, unsolved = solve(g, equations)
    conditions += unsolved + declared_signs(g, values)
    differences = [g.sub(right, left) for left, right in zip(claim.left, claim.right, strict=True)]
    bounds = [
        g.make("le", used.left[0], used.right[0])
        for used in claim.using
        if used.kind == "inequality"
    ]
    goal = [differences, claim.certificate or [], conditions + bounds]
    proved = {
        left: right
        for used in claim.using
        if used.kind == "identity"
        for left, right in zip(used.left, used.right, strict=True)
    }
    chained = g.rebuild((node for nodes in goal for node in nodes), proved) if proved else {}
    goal = [[chained.get(node, node) for node in nodes] for nodes in goal]

    needs = [*needs_of(g, [*claim.left, *claim.right, *(e.value for e in equations)]), *inherited]
    needs += [need for need in needs_of(g, conditions) if need.nonzero]
    groups = [claim.left, claim.right, conditions, *goal]
    roots = [node for nodes in (*groups, *(need.nodes for need in needs)) for node in nodes]
    twin = g.rebuild(roots, values)
    left, right, conditions, *goal = ([twin[node] for node in nodes] for nodes in groups)
    if g.false in conditions:
        raise Undecided("the hypotheses contradict each other, or a declared sign or the domain")
    texts = [each.source.text for each in assumptions]
    if blueprint.conditions:
        texts.append("the law is inside its domain, and gains have their declared signs")
    if blueprint.kind == "law":
        texts.append(
            f"{blueprint.layout.actuators} actuators and {blueprint.layout.masses} moving masses"
        )
    differences, terms, known = goal
    return Setting(
        list(dict.fromkeys(texts)), list(zip(left, right, strict=True)), conditions,
        differences, terms, known, list(dict.fromkeys(need.mapped(twin) for need in needs)),
        squared_lengths(g, values),
    )  # fmt: skip


def _built_on(claim: Claim) -> list[Claim]:
    """The claim, and all that it uses."""
    claims = [claim]
    for each in claims:
        claims += [used for used in each.using if used not in claims]
    return claims


def _waives_sensing(claim: Claim) -> bool:
    return any(each.source is IMPERFECT_SENSING for each in claim.assumptions)


def _check_without_sensing(blueprint: Blueprint, claim: Claim) -> None:
    if not all(map(_waives_sensing, claim.using)):
        raise Undecided("it allows imperfect sensing, and builds on a claim that does not")
    flown = blueprint.outputs + [state.rate for state in blueprint.states]
    inside_the_law = set(walk(node for quantity in flown for node in quantity.nodes))
    sides = [*claim.left, *claim.right]
    if blueprint.rates_as_seen.intersection([*sides, *walk(sides, inside_the_law)]):
        raise Undecided(
            "with imperfect sensing only m.true signals have known rates; differentiate those"
        )
