"""A claim with its hypotheses applied."""

from collections.abc import Iterable
from dataclasses import dataclass

from ...blueprint import Blueprint
from ...claims import Assumption, Claim
from ...graph import Graph, Node, walk
from ...model import IMPERFECT_SENSING
from . import Undecided
from .domain import Need, needs_of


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


def setting_of(blueprint: Blueprint, claim: Claim, inherited: Iterable[Need] = ()) -> Setting:
    """`inherited` is what the proofs of the claims in `using` took for granted."""
    g = blueprint.workspace.graph
    assumptions = [*claim.assumptions, *blueprint.standing]
    if _waives_sensing(claim):
        _check_without_sensing(blueprint, claim)
    elif blueprint.sensing:
        assumptions.append(blueprint.sensing)
    values = _values(g, assumptions)

    conditions = [node for each in assumptions for node in each.conditions]
    conditions += [condition.node for condition in blueprint.conditions]
    conditions += [_as_declared(g, variable, value) for variable, value in values.items()]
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

    given = [value for each in assumptions for value in each.values.values()]
    needs = [*needs_of(g, [*claim.left, *claim.right, *given]), *inherited]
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
    )  # fmt: skip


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


def _values(g: Graph, assumptions: list[Assumption]) -> dict[Node, Node]:
    """Each variable's value, in terms of the variables that have none."""
    given = [pair for each in assumptions for pair in each.values.items() if pair[0] is not pair[1]]
    values = dict(given)
    for _ in range(len(values) + 1):
        twin = g.rebuild((value for _, value in given), values)
        resolved = {variable: twin[value] for variable, value in given}
        if resolved == values:
            break
        values = resolved
    if not values.keys().isdisjoint(walk(values.values())):
        raise Undecided("the hypotheses give values in a circle")
    for variable, value in given:
        if twin[value] is not values[variable]:
            raise Undecided(
                f"the hypotheses give {variable.value} two values, and may contradict each other"
            )
        quantity = variable.value.quantity
        if quantity.unit_norm and not values.keys() >= set(quantity.nodes):
            raise Undecided(f"a hypothesis must give the whole of the quaternion {quantity.name}")
    return values


def _as_declared(g: Graph, variable: Node, value: Node) -> Node:
    """SymPy has relied on a declared sign already, so a given value must have it too."""
    relation = {"positive": "lt", "nonnegative": "le"}.get(variable.value.quantity.sign)
    return g.make(relation, g.zero, value) if relation else g.true
