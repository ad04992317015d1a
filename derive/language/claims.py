"""What a law's author claims, and under which hypotheses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from ..graph.algebra import Expr
from ..graph.errors import LawError
from ..graph.nodes import Node
from ..graph.quantities import Role, take_apart
from ..graph.workspace import Workspace


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Conditions and dicts of values that are assumed together, and the words that report them."""

    text: str
    parts: tuple[Any, ...] = ()
    # What to say of a run that breaks one condition, or the value of one entry.
    broken: Mapping[Expr, str] = field(default_factory=dict)


def assume(text: str, *parts: Any) -> Hypothesis:
    """Name a hypothesis. Each part is an inequality, or a dict from quantities to their values."""
    return Hypothesis(text, tuple(flatten(parts)))


class Equation(NamedTuple):
    variable: Node
    value: Node


@dataclass(frozen=True, eq=False)
class Assumption:
    """A hypothesis on the graph."""

    source: Hypothesis
    conditions: tuple[Node, ...]
    equations: tuple[Equation, ...]
    broken: dict[Node, str]


@dataclass(frozen=True, eq=False)
class Claim:
    """`left` equals `right` entry by entry, or is at most `right`."""

    name: str
    kind: str  # "identity" or "inequality"
    left: list[Node]
    right: list[Node]
    written: tuple[Any, Any]
    assumptions: list[Assumption]
    certificate: list[Node] | None
    using: list[Claim]
    slack: Expr  # right minus left, for the certificate of a claim that uses this one
    where: str
    because: list[Any]  # its certificate as written
    variables: dict[str, Any]  # of the function that states it


def flatten(items: Any) -> list[Any]:
    """One item, or lists, generators and vectors of items to any depth."""
    if getattr(items, "is_Matrix", False) or (
        isinstance(items, Iterable) and not isinstance(items, (str, Mapping))
    ):
        return [item for part in items for item in flatten(part)]
    return [items]


def lower_hypothesis(workspace: Workspace, given: Any) -> Assumption:
    if isinstance(given, Mapping):
        given = assume(
            ", ".join(
                f"{_short(workspace, key)} = {_short(workspace, given[key])}" for key in given
            ),
            given,
        )
    elif not isinstance(given, Hypothesis):
        given = assume(str(given), given)
    conditions, equations = [], []
    for part in (each for whole in given.parts for each in _conjuncts(workspace, whole)):
        if isinstance(part, Mapping):
            equations += [each for pair in part.items() for each in _equations(workspace, *pair)]
        elif isinstance(part, sp.Equality):
            sides = sorted(part.args, key=lambda side: _readiness(workspace, side))
            equations += _equations(workspace, *sides)
        else:
            conditions.append(workspace.lowering.condition(part))
    lower = workspace.lowering
    broken = {
        (lower.number if part.is_Symbol else lower.condition)(part): words
        for part, words in given.broken.items()
    }
    return Assumption(given, tuple(conditions), tuple(equations), broken)


def _conjuncts(workspace: Workspace, part: Any) -> list[Any]:
    """An equality of a free quantity gives it a value, even as one part of a condition."""
    values = [
        each
        for each in (part.args if isinstance(part, sp.And) else ())
        if isinstance(each, sp.Equality)
        and any(node.op == "variable" for node in workspace.nodes(each.args))
    ]
    return [*values, sp.And(*(x for x in part.args if x not in values))] if values else [part]


def _readiness(workspace: Workspace, side: Any) -> int:
    """Which side of an equality is given the other as its value: an input before all else."""
    node = workspace.nodes(side)[0]
    return 2 if node.op != "variable" else int(node.value.quantity.role is not Role.INPUT)


def _equations(workspace: Workspace, key: Any, value: Any) -> list[Equation]:
    targets, name = workspace.nodes(key), _short(workspace, key)
    if any(target.op != "variable" for target in targets):
        raise LawError(
            f"a hypothesis can give a value only to a gain, input, state or unknown, and "
            f"{name} is computed from others; give those their values"
        )
    if take_apart(value)[0] == "scalar":
        values = workspace.nodes(value) * len(targets)
    else:
        values = workspace.nodes(value, take_apart(key)[0], f"the value of {name}")
    return list(map(Equation, targets, values))


def _short(workspace: Workspace, value: Any) -> str:
    shape, entries = take_apart(value)
    if shape == "scalar":
        return str(value)
    whole = workspace.quantity_of(value)
    return whole.name if whole else f"({', '.join(map(str, entries))})"
