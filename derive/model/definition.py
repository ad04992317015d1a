"""The `@law` and `@observer` decorators."""

from __future__ import annotations

import inspect
import pkgutil
import re
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any, overload

from ..graph.errors import LawError, author_line
from ..graph.lower import ENTRY_BY_ENTRY
from ..graph.nodes import LoopError
from ..language.blueprint import Blueprint, loop_error
from ..layout import Layout
from .sensors import Sensors
from .spacecraft import Model, require_output


@dataclass(frozen=True)
class Law:
    """A law or an observer, as its decorator returns it. In Jupyter it shows as maths."""

    function: Callable[[Any], None]
    kind: str
    layout: Layout

    @property
    def name(self) -> str:
        return self.function.__name__.replace("_", "-")

    def __reduce__(self) -> tuple[Any, ...]:
        """By its name in its module, where it stands in its function's place."""
        return pkgutil.resolve_name, (f"{self.function.__module__}:{self.function.__qualname__}",)

    def __deepcopy__(self, memo: Any) -> Law:
        return self

    def _repr_latex_(self) -> str:
        from ..typeset.latex import definitions_as_latex

        return definitions_as_latex(derive(self))


def derive(definition: Law, layout: Layout | None = None) -> Blueprint:
    """Run the author's function."""
    function = definition.function
    where = f"{function.__code__.co_filename}:{function.__code__.co_firstlineno}"
    doc = inspect.getdoc(function) or ""
    blueprint = Blueprint(definition.name, definition.kind, doc, layout or definition.layout)
    model = Model(blueprint) if definition.kind == "law" else Sensors(blueprint)
    blueprint.provided = len(blueprint.workspace.quantities)
    for provided in blueprint.workspace.quantities.values():
        provided.where = ""
    with blaming_the_author(where):
        function(model)
        require_output(blueprint, where)
        blueprint.finish()
    return blueprint


@contextmanager
def blaming_the_author(fallback: str) -> Iterator[None]:
    """Turn whatever an author's code raises into a LawError at the author's own line."""
    try:
        yield
    except (Exception, SystemExit) as error:
        where = author_line(list(traceback.walk_tb(error.__traceback__))[::-1]) or fallback
        if isinstance(error, LoopError):
            raise loop_error(error) from None
        if isinstance(error, LawError):
            raise LawError(error.message, error.where or where) from None
        if isinstance(error, SyntaxError):
            raise LawError(error.msg, f"{error.filename}:{error.lineno}") from None
        if "truth value of" in str(error):
            raise LawError(
                "Python's if, and, or, min and max cannot branch on a symbol; write "
                "sympy.Piecewise((a, condition), (b, True)), &, |, sympy.Min or sympy.Max",
                where,
            ) from None
        raise LawError(f"{type(error).__name__}: {error}{_hint(error)}", where) from error


def _hint(error: BaseException) -> str:
    words = str(error)
    if "to float" in words or "ufunc" in words:
        return "; use sympy's functions, not math's or NumPy's"
    on_a_vector = ("square matri", "]])' is not comparable", "non-real Matrix")
    if any(each in words for each in on_a_vector) or (
        "Matrix" in words and re.search(r"'(tanh|sin|cos|sign|log|atanh?|Piecewise)'", words)
    ):
        return f"; {ENTRY_BY_ENTRY}"
    if "unsupported operand" in words and "Matrix" in words:
        return "; a.T * b is a 1x1 matrix, and a.dot(b) is the scalar"
    if isinstance(error, AttributeError) and error.name:
        public = [name for name in dir(error.obj) if not name.startswith("_")]
        if nearest := get_close_matches(error.name, public):
            return f"; did you mean {' or '.join(nearest)}?"
    return ""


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
