"""How far a loop is from the edge at each actuator."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ....runtime.kernel import Array
from .stability import edge
from .system import System

_FURTHEST = 1e6  # a gain margin beyond this factor counts as none
_POINTS_IN_A_DECADE = 40
_AROUND_A_POLE = np.array([-8, -4, -2, -1, -0.5, -0.2, 0.2, 0.5, 1, 2, 4, 8])
_NEARBY, _UNMOVED = 1e-4, 0.02  # as shares of a frequency


@dataclass(frozen=True)
class Margins:
    """With the loop broken at one actuator's command. What there is none of is None.

    `gain` is the nearer to 1 of `least_gain` and `most_gain`, the factors at which a pole crosses
    the edge. `phase`, in radians, is the least at any `crossover`, in rad/s, and `crossovers` has
    each frequency with its phase. `delay` is the least that may be added, in seconds.
    """

    actuator: int
    gain: float | None
    phase: float | None
    crossover: float | None
    delay: float | None
    least_gain: float | None
    most_gain: float | None
    crossovers: list[tuple[float, float]]


def frequencies(system: System, actuator: int) -> Array:
    """From far below its poles to far above, and closely around any that a gain makes sharp."""
    poles = np.concatenate([system.rough_poles(actuator, g) for g in (0, 0.3, 1, 3, 30, 1e4)])
    poles = poles[abs(poles) > edge(system)]
    low, high = (abs(poles).min() / 100, abs(poles).max() * 10) if poles.size else (0.01, 100)
    if system.period:
        high = math.pi / system.period
        low = min(low, high / 1000)
    sharp = poles[poles.imag > abs(poles.real)]
    widths = np.maximum(abs(sharp.real), 1e-5 * sharp.imag)
    around = (sharp.imag[:, None] + widths[:, None] * _AROUND_A_POLE).ravel()
    even = np.geomspace(low, high, round(_POINTS_IN_A_DECADE * math.log10(high / low)))
    grid = np.union1d(even, around[(around > low) & (around < high)])
    return grid[_is_clear(grid, _conserved(system, actuator))]


@np.errstate(all="ignore")
def margins(system: System, actuator: int, stable: bool) -> Margins:
    """`actuator` counts from 0."""
    sweep = _Sweep(system, actuator)
    found = sweep.critical_gains() if len(system.A) == 1 else _searched_gains(system, actuator)
    gains = [gain for gain in found if 1 / _FURTHEST < gain < _FURTHEST]
    phases = {w: float(np.angle(-L)) for w, L in sweep.where_zero(lambda L: abs(L) - 1)}
    crossover = min(phases, key=lambda each: abs(phases[each]), default=None)
    # A pole that is on the axis already has no delay to spare, whichever way its phase rounds.
    lags = {w: phase % math.tau if abs(phase) > _NEARBY else 0 for w, phase in phases.items()}
    return Margins(
        actuator + 1,
        min(gains, key=lambda gain: abs(math.log(gain)), default=None),
        None if crossover is None else phases[crossover],
        crossover,
        min((lag / w for w, lag in lags.items() if stable), default=None),
        max((gain for gain in gains if gain < 1), default=None),
        min((gain for gain in gains if gain >= 1), default=None),
        list(phases.items()),
    )


class _Sweep:
    """Up the edge. On the axis itself, every pole of a conserved quantity would seem critical."""

    def __init__(self, system: System, actuator: int) -> None:
        self._system, self._actuator, self._edge = system, actuator, edge(system)
        self._grid = frequencies(system, actuator)
        self._gains = system.loop_gain(actuator, self._edge + 1j * self._grid)
        self._conserved = _conserved(system, actuator)

    def critical_gains(self) -> list[float]:
        real = [L for _, L in self.where_zero(np.imag) if abs(L.imag) < _NEARBY * abs(L)]
        real += [self._at(self._edge, 0)]
        real += [self._at(0, self._grid[-1])] * bool(self._system.period)
        return [-1 / L.real for L in real if L.real < 0]

    def where_zero(self, measure: Callable) -> Iterator[tuple[float, complex]]:
        """Each frequency with its loop gain; taken on the axis, where that is all but the same."""
        values = measure(self._gains)
        for i in np.flatnonzero((values[:-1] < 0) != (values[1:] < 0)):
            w = self._root(measure, self._edge, *self._grid[i : i + 2])
            if w and _is_clear(w, self._conserved):
                L = self._at(self._edge, w)
                exact = self._root(measure, 0, w * (1 - _NEARBY), w * (1 + _NEARBY))
                is_same = exact and abs(self._at(0, exact) / L - 1) < 10 * _NEARBY
                yield (exact, self._at(0, exact)) if is_same else (w, L)

    def _at(self, growth: float, frequency: float) -> complex:
        return self._system.loop_gain(self._actuator, np.array([growth + 1j * frequency])).item()

    def _root(self, measure: Callable, growth: float, low: float, high: float) -> float:
        """0 if there is none."""
        from scipy.optimize import brentq

        try:
            return brentq(lambda w: measure(self._at(growth, w)), low, high, xtol=1e-13 * low)
        except ValueError:  # no change of sign, or a pole right there
            return 0


def _conserved(system: System, actuator: int) -> Array:
    """The frequencies of poles on the axis that the gain hardly moves.

    Such is a turning body's momentum. Only the freezing of time lets a gain move it off the axis.
    """
    poles, *others = (system.rough_poles(actuator, gain) for gain in (1, 0.5, 2))
    neutral = poles[(abs(poles.real) <= edge(system)) & (poles.imag > 0)]
    moved = [max(abs(each - pole).min() for each in others) for pole in neutral]
    return neutral.imag[moved < _UNMOVED * neutral.imag]


def _is_clear(frequency: Array | float, conserved: Array) -> np.ndarray:
    return np.all(abs(np.subtract.outer(frequency, conserved)) > _UNMOVED * conserved, axis=-1)


def _searched_gains(system: System, actuator: int) -> Iterator[float]:
    """The nearest on each side of 1, from the poles: with a slow sensor, no one sweep has them."""
    small = edge(system)

    def growing(gain: float) -> int:
        return int(np.sum(system.rough_poles(actuator, gain).real > small))

    now = growing(1)
    for step in (0.95, 1.05):
        near = 1.0
        while 1 / _FURTHEST < near < _FURTHEST and growing(near * step) == now:
            near *= step
        far = near * step
        for _ in range(30):
            middle = (near + far) / 2
            near, far = (middle, far) if growing(middle) == now else (near, middle)
        yield near
