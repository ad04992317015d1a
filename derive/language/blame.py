"""Whatever an author's code raises, as a mistake at the author's own line."""

import re
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches

from ..graph.errors import LawError, author_line
from ..graph.lower import ENTRY_BY_ENTRY
from ..graph.nodes import LoopError
from .blueprint import loop_error


@contextmanager
def blaming_the_author(fallback: str) -> Iterator[None]:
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
