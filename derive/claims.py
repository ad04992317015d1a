"""What a law's author claims, and under which hypotheses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from .algebra import Expr
from .errors import LawError
from .graph import Node
from .quantities import take_apart
from .workspace import Workspace


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Conditions and values that are assumed together, and the words that report them."""

    text: str
    conditions: tuple[Expr, ...] = ()
    values: Mapping[Any, Any] = field(default_factory=dict)


def assume(text: str, *parts: Any) -> Hypothesis:
    """Name a hypothesis. Each part is an inequality, or a dict from quantities to their values."""
    values = {key: part[key] for part in parts if isinstance(part, Mapping) for key in part}
    return Hypothesis(text, tuple(part for part in parts if not isinstance(part, Mapping)), values)


@dataclass(frozen=True, eq=False)
class Assumption:
    """A hypothesis on the graph."""

    source: Hypothesis
    conditions: tuple[Node, ...]
    values: dict[Node, Node]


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
    conditions = []
    pairs = list(given.values.items())
    for condition in flatten(given.conditions):
        if getattr(condition, "is_Equality", False):
            pairs.append(condition.args)
        else:
            conditions.append(workspace.lowering.condition(condition))
    values: dict[Node, Node] = {}
    for key, value in pairs:
        targets = workspace.nodes(key)
        if any(target.op != "variable" for target in targets):
            raise LawError(
                f"a hypothesis can give a value only to a gain, input, state or unknown, and "
                f"{_short(workspace, key)} is computed from others; give those their values"
            )
        if take_apart(value)[0] == "scalar":
            replacements = workspace.nodes(value) * len(targets)
        else:
            replacements = workspace.nodes(
                value, take_apart(key)[0], f"the value of {_short(workspace, key)}"
            )
        values.update(zip(targets, replacements, strict=True))
    return Assumption(given, tuple(conditions), values)


def _short(workspace: Workspace, value: Any) -> str:
    shape, entries = take_apart(value)
    if shape == "scalar":
        return str(value)
    whole = workspace.quantity_of(value)
    return whole.name if whole else f"({', '.join(map(str, entries))})"
