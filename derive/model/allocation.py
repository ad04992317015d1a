"""Ways to share a body torque among the actuators. Any law may use any of them."""

from __future__ import annotations

from typing import Any

import sympy as sp

from ..graph.algebra import Matrix, below, determinant, inverse
from ..graph.lower import ROUNDING_UNIT

Model = Any  # `spacecraft.py`, which uses these


def pseudo_inverse(m: Model) -> Matrix:
    """The commands of least norm: D' (D D')^-1."""
    return weighted_inverse(m, outer=0, inner=0)


def effectiveness_weighted(m: Model) -> Matrix:
    """Shen 2015, Eq. 10: E^2 D' (D E^3 D')^-1 spares weak actuators and makes up their loss."""
    return weighted_inverse(m, outer=2, inner=3)


def weighted_inverse(m: Model, *, outer: int, inner: int) -> Matrix:
    """The matrix E^outer D' (D E^inner D')^-1, for the told axes D and effectiveness E."""
    D = m.axes

    def weighted(power: int) -> Matrix:
        return sp.ImmutableMatrix(D.cols, 3, lambda i, j: m.effectiveness[i] ** power * D[j, i])

    def named(name: str, value: Matrix, doc: str, formula: str) -> Matrix:
        formula = formula.replace("E^{0}", "").replace("^{1}", "")
        return m._workspace.let(name, value, doc=doc, formula=formula)

    doc = "singular unless the axes span"
    gram = named("allocation_gram", D * weighted(inner), doc, rf"D E^{{{inner}}} D^T")
    which = "working actuators" if inner else "actuator axes"
    _require_span(m, gram, which, "actuator")
    formula = rf"E^{{{outer}}} D^T \mathcal{{G}}^{{-1}}"
    return named("allocation", weighted(outer) * inverse(gram), "from torque to commands", formula)


def dipole_shares(m: Model) -> Matrix:
    """The magnetorquers' commands of least norm."""
    D = m.dipole_axes
    gram = m._workspace.let("dipole_gram", D * D.T, yields=True, formula="D_m D_m^T")
    _require_span(m, gram, "magnetorquers' axes", "actuator.*.axis")
    formula = r"D_m^T \mathcal{G}_m^{-1}"
    return m._workspace.let("dipole_allocation", D.T * inverse(gram), yields=True, formula=formula)


def _require_span(m: Model, gram: Matrix, which: str, key: str) -> None:
    m.require(
        below(64 * ROUNDING_UNIT * (gram.trace() / 3) ** 3, determinant(gram)),
        f"the allocation is singular: the {which} do not span three axes",
        key=key,
    )
    # The trace is not negative, so proofs may take this too, and need not list it as a denominator.
    m._blueprint.implied.append(m._workspace.lowering.condition(below(0, determinant(gram))))
