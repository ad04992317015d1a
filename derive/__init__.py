"""Write a control law in SymPy. This is all that a law file needs to import."""

from . import lemma
from .graph.algebra import (
    Expr,
    Matrix,
    Quaternion,
    each,
    inverse,
    largest_eigenvalue,
    norm,
    positive_definite,
    signed_power,
    skew,
    spectral_norm,
    upper_triangle,
    vector,
)
from .graph.errors import LawError
from .language.claims import assume
from .language.regressors import L1, L2
from .model.allocation import effectiveness_weighted, pseudo_inverse, weighted_inverse
from .model.definition import Law, law, observer
from .model.sensors import Sensors
from .model.spacecraft import Model

__all__ = [
    "L1",
    "L2",
    "Expr",
    "Law",
    "LawError",
    "Matrix",
    "Model",
    "Quaternion",
    "Sensors",
    "assume",
    "each",
    "effectiveness_weighted",
    "inverse",
    "largest_eigenvalue",
    "law",
    "lemma",
    "norm",
    "observer",
    "positive_definite",
    "pseudo_inverse",
    "signed_power",
    "skew",
    "spectral_norm",
    "upper_triangle",
    "vector",
    "weighted_inverse",
]
