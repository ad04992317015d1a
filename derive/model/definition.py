"""The `@law` and `@observer` decorators."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, overload

from ..language.authored import Authored
from ..language.blame import blaming_the_author
from ..language.blueprint import Blueprint
from ..layout import Layout
from .sensors import Sensors
from .spacecraft import Model, require_output


@dataclass(frozen=True)
class Law(Authored):
    """A law or an observer, as its decorator returns it. In Jupyter it shows as maths."""

    kind: str
    layout: Layout

    def _repr_latex_(self) -> str:
        from ..typeset.latex import definitions_as_latex

        return definitions_as_latex(derive(self))


def derive(definition: Law, layout: Layout | None = None) -> Blueprint:
    """Run the author's function."""
    layout, where = layout or definition.layout, definition.where
    blueprint = Blueprint(definition.name, definition.kind, definition.doc, layout)
    model = Model(blueprint) if definition.kind == "law" else Sensors(blueprint)
    blueprint.provided = len(blueprint.workspace.quantities)
    for provided in blueprint.workspace.quantities.values():
        provided.where = ""
    with blaming_the_author(where):
        definition.function(model)
        require_output(blueprint, where)
        blueprint.finish()
    return blueprint


@overload
def law(function: Callable[[Model], None], /) -> Law: ...
@overload
def law(*, actuators: int = 3, masses: int = 0) -> Callable[[Callable[[Model], None]], Law]: ...
def law(function: Any = None, /, *, actuators: int = 3, masses: int = 0) -> Any:
    """Mark a function as a control law.

    A run takes its counts of actuators and moving masses from the scenario. Those given here are
    for `verify` and `generate`, which have none.
    """

    def decorate(body: Callable[[Model], None]) -> Law:
        return Law(body, "law", Layout(actuators, masses))

    return decorate(function) if function else decorate


def observer(function: Callable[[Sensors], None], /) -> Law:
    """Mark a function as an observer, which stands between the sensors and any law."""
    return Law(function, "observer", Layout())
