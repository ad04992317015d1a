"""Whether a loop is stable, and how far from the edge it is at each actuator."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....runtime.kernel import Array
from .system import System

_ROUNDING = 1e-7  # of the loop's fastest rate: a double pole moves by the root of the rounding unit
_FURTHEST = 1e6  # a gain margin beyond this factor counts as none
_POINTS_IN_A_DECADE = 40
_AROUND_A_POLE = np.array([-8, -4, -2, -1, -0.5, -0.2, 0.2, 0.5, 1, 2, 4, 8])


@dataclass(frozen=True)
class Margins:
    """With the loop broken at one actuator's command. What there is none of is None.

    `gain` is the nearer to 1 of `least_gain` and `most_gain`, the factors at which a pole crosses
    the edge. `phase`, in radians, is the least at any `crossover`, in rad/s. `delay` is the least
    that may be added, in seconds.
    """

    actuator: int
    gain: float | None
    phase: float | None
    crossover: float | None
    delay: float | None
    least_gain: float | None
    most_gain: float | None


def resolution(system: System) -> float:
    """A pole's real part below this, in 1/s, cannot be told from zero."""
    return _ROUNDING * np.linalg.norm(_as_rates(system), 2)


def is_stable(system: System, poles: np.ndarray) -> bool:
    """Poles on the axis are allowed, as conserved momentum's are, unless one drives another."""
    A, small = _as_rates(system), resolution(system)
    if np.any(poles.real > small):
        return False
    for pole in poles[poles.real >= -small]:
        rate = pole if system.cycle is None else np.expm1(pole * system.cycle) / system.cycle
        sizes = np.linalg.svd(A - rate * np.eye(len(A)), compute_uv=False)
        if np.sum(sizes <= 30 * small) < np.sum(abs(poles - pole) <= small):
            return False
    return True


def frequencies(system: System, actuator: int) -> Array:
    """From far below its poles to far above, and closely around any that a gain makes sharp."""
    gains = (0, 0.3, 1, 3, 30, 1e4)
    poles = np.concatenate([system.poles_of(system.over_a_cycle(actuator, g)[0]) for g in gains])
    poles = poles[abs(poles) > resolution(system)]
    low, high = (abs(poles).min() / 100, abs(poles).max() * 10) if poles.size else (0.01, 100)
    if system.period:
        high = math.pi / system.period
        low = min(low, high / 1000)
    sharp = poles[poles.imag > abs(poles.real)]
    widths = np.maximum(abs(sharp.real), 1e-5 * sharp.imag)
    around = (sharp.imag[:, None] + widths[:, None] * _AROUND_A_POLE).ravel()
    even = np.geomspace(low, high, round(_POINTS_IN_A_DECADE * math.log10(high / low)))
    return np.union1d(even, around[(around > low) & (around < high)])


@np.errstate(all="ignore")
def margins(system: System, actuator: int, stable: bool) -> Margins:
    """`actuator` counts from 0."""

    def at(frequency: float) -> complex:
        return system.loop_gain(actuator, np.array([frequency])).item()

    grid = frequencies(system, actuator)
    L = system.loop_gain(actuator, grid)
    real = [
        at(each)
        for each in _roots(lambda x: at(x).imag, grid, np.where(L.real < 0, L.imag, np.nan))
    ]
    real += [L[-1]] * bool(system.period)
    if abs((steady := at(grid[0] / 100)) - L[0]) < 0.1 * abs(steady):  # it has no integrator
        real.append(steady.real)
    gains = [
        float(-1 / x.real)
        for x in real
        if 1 / _FURTHEST < -x.real < _FURTHEST and abs(x.imag) < 1e-4 * abs(x)
    ]
    crossovers = _roots(lambda x: abs(at(x)) - 1, grid, abs(L) - 1)
    phases = {each: float(np.angle(-at(each))) for each in crossovers}
    crossover = min(phases, key=lambda each: abs(phases[each]), default=None)
    delays = (phase % math.tau / each for each, phase in phases.items() if stable)
    return Margins(
        actuator + 1,
        min(gains, key=lambda gain: abs(math.log(gain)), default=None),
        None if crossover is None else phases[crossover],
        crossover,
        min(delays, default=None),
        max((gain for gain in gains if gain < 1), default=None),
        min((gain for gain in gains if gain >= 1), default=None),
    )


def _roots(function: Callable[[float], float], grid: Array, values: Array) -> list[float]:
    from scipy.optimize import brentq

    signs = np.where(np.isnan(values), np.nan, np.where(values < 0, -1, 1))
    pairs = (grid[i : i + 2] for i in np.flatnonzero(signs[:-1] * signs[1:] < 0))
    return [
        brentq(function, a, b, xtol=1e-13 * a) for a, b in pairs if function(a) * function(b) <= 0
    ]


def _as_rates(system: System) -> Array:
    from scipy.linalg import matrix_balance

    A = system.over_a_cycle()[0]
    rates = A if system.cycle is None else (A - np.eye(len(A))) / system.cycle
    return matrix_balance(rates, permute=False)[0]
