"""Whether a loop is stable, and what counts as the edge."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ....runtime.kernel import Array
from .system import BODY_STATES, System

# What noise and unfinished motion leave of a conserved quantity's pole, as a share of the pace.
_NEGLIGIBLE = 1e-6
_ROUNDING = 1e-12  # of the matrix's size
_LEAST_SHARE = 0.1
_DRIFT = 100  # times the edge


def poles_moving(system: System, states: int) -> np.ndarray:
    """Those in which the first so many states have a real share, by participation factors."""
    from scipy.linalg import eig

    values, left, right = eig(system.over_a_cycle()[0], left=True)
    shares = abs(left * right)
    return system.as_poles(values[shares[:states].sum(axis=0) > _LEAST_SHARE * shares.sum(axis=0)])


def pace(system: System) -> float:
    """Of the body's own motion, in 1/s. A stiff mode or a short lag does not raise it."""
    return abs(poles_moving(system, BODY_STATES)).max(initial=0)


@lru_cache(maxsize=1)  # each actuator's sweep and figure asks again
def edge(system: System) -> float:
    """A pole's real part up to this, in 1/s, counts as zero."""
    size = np.linalg.norm(_as_rates(system), 2) + 1 / (system.cycle or np.inf)
    return max(_NEGLIGIBLE * pace(system), _ROUNDING * size)


def is_stable(system: System, poles: np.ndarray) -> bool:
    """Poles on the axis are allowed, as kept momentum's are, unless the body drifts by them."""
    from scipy.linalg import schur

    A, small = _as_rates(system), edge(system)
    if np.any(poles.real > small):
        return False
    for pole in poles[poles.real >= -small]:
        rate = pole if system.cycle is None else np.expm1(pole * system.cycle) / system.cycle
        # Not balanced: that would scale a coupling away against a tiny leftover opposite it.
        triangle, basis, n = schur(A, "complex", sort=lambda x, at=rate: abs(x - at) <= 2 * small)
        drift = basis[:BODY_STATES, :n] @ np.triu(triangle[:n, :n], 1)
        if np.linalg.norm(drift) > _DRIFT * small:
            return False
    return True


def _as_rates(system: System) -> Array:
    A = system.over_a_cycle()[0]
    return A if system.cycle is None else (A - np.eye(len(A))) / system.cycle
