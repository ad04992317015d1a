"""Write a control law in SymPy. This is all that a law file needs to import.

Each name is imported on first use, so that `layout.py` can be read without loading SymPy.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .public import *  # noqa: F403

# One law overflows SymPy's own 1,000 entries. With room, deriving it again takes a third less.
os.environ.setdefault("SYMPY_CACHE_SIZE", "10000")

__all__ = [
    "L1",
    "L2",
    "Expr",
    "Law",
    "LawError",
    "Matrix",
    "Model",
    "Part",
    "Quaternion",
    "Sensors",
    "assume",
    "each",
    "effectiveness_weighted",
    "inverse",
    "largest_eigenvalue",
    "law",
    "lemma",
    "linear_solve",
    "norm",
    "observer",
    "part",
    "positive_definite",
    "pseudo_inverse",
    "sat",
    "signed_power",
    "skew",
    "spectral_norm",
    "upper_triangle",
    "vector",
    "vee",
    "weighted_inverse",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return (
        import_module(".lemma", __name__)
        if name == "lemma"
        else getattr(import_module(".public", __name__), name)
    )


def __dir__() -> list[str]:
    return __all__
