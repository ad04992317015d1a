"""A column of a table as a function of time."""

from __future__ import annotations

import csv
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ....runtime.kernel import Array, Spline
from ...base.files import file_digest
from .. import limits
from ..text import read_text
from .headings import Heading
from .sheet import read_sheet
from .times import Clock, read_times

INTERPOLATIONS = ("cubic", "linear", "hold")
_FAR = 1 / 3  # of the range of the data nearby
_NEARBY = 3  # rows on each side
_LEAST_RANGE = 0.05  # of that of all the data, so that the faint ringing of a spline is no swing


@dataclass(frozen=True, eq=False)
class Curve:
    path: Path
    digest: str
    heading: Heading
    time_heading: Heading
    time_has_unit: bool
    spline: Spline
    interpolant: Any
    first: tuple[int, float]  # a row's number and time
    last: tuple[int, float]
    warnings: list[str]


def read_curve(path: Path, column: str, clock: Clock, interpolation: str, monotone: bool) -> Curve:
    """Without an `interpolation` it is cubic, unless that swings. A `monotone` cubic never does."""
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise ValueError(f"is larger than the limit of {limits.TABLE_BYTES:,} bytes")
        return _curve(path, file_digest(path), column, clock, interpolation, monotone)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


@lru_cache(maxsize=64)
def _curve(
    path: Path, digest: str, column: str, clock: Clock, interpolation: str, monotone: bool
) -> Curve:
    text = read_text(path, limits.TABLE_BYTES)
    try:
        sheet = read_sheet(text.content, column)
        position = sheet.position(column)
        times = read_times(sheet, clock, position)
        sheet.refuse_mixed_marks(times.position, position)
        t, values = times.seconds, sheet.values(position)
    except (ValueError, csv.Error) as error:
        raise ValueError(". The file ".join(filter(None, (str(error), text.doubt)))) from None
    warnings = sheet.warnings + [text.doubt] * text.is_garbled

    pieces = _pieces(t, values, interpolation or "cubic", monotone)
    if interpolation in ("", "cubic") and (swing := _swing(pieces, t, values)):
        cubic = "a cubic spline swings to {:.3g} at {:.6g} s, far outside the data".format(*swing)
        if interpolation:
            warnings.append(f'{cubic}; interpolation = "linear" would not')
        else:
            pieces = _pieces(t, values, "linear", monotone)
            warnings.append(f'{cubic}, so straight lines are flown; say interpolation = "linear"')
    return Curve(
        path, digest, sheet.headings[position], sheet.headings[times.position], times.has_unit,
        Spline(pieces.x, np.ascontiguousarray(pieces.c.T)), pieces,
        (sheet.numbers[0], t[0]), (sheet.numbers[-1], t[-1]), warnings,
    )  # fmt: skip


def _pieces(t: Array, values: Array, interpolation: str, monotone: bool) -> Any:
    """A repeated time is a jump, so each stretch between two of them is joined by itself."""
    from scipy.interpolate import CubicSpline, PchipInterpolator, PPoly

    lasting = np.diff(t) > 0
    coefficients = np.zeros((4, len(t)))  # of the piece that starts at each row
    coefficients[3] = values
    if interpolation != "hold":
        coefficients[2, :-1][lasting] = np.diff(values)[lasting] / np.diff(t)[lasting]
    for rows in np.split(np.arange(len(t)), np.flatnonzero(~lasting) + 1):
        if interpolation == "cubic" and len(rows) > 2:
            cubic = (PchipInterpolator if monotone else CubicSpline)(t[rows], values[rows])
            coefficients[:, rows[:-1]] = cubic.c
    # Where the last row brings a new value, a piece of its own gives that at the last instant.
    kept = np.append(lasting, interpolation == "hold" or not lasting[-1])
    end = t[-1] + kept[-1] * (1 + abs(t[-1]))
    return PPoly(coefficients[:, kept], np.append(t[kept], end))


def _swing(pieces: Any, t: Array, values: Array) -> tuple[float, float] | None:
    """The value and the time at which the curve is furthest from the data, if that is far."""
    rows = np.flatnonzero(np.diff(t) > 0)
    padded = np.pad(values, (_NEARBY - 1, _NEARBY), mode="edge")
    nearby = np.lib.stride_tricks.sliding_window_view(padded, 2 * _NEARBY)[rows]
    low, high = nearby.min(axis=1, keepdims=True), nearby.max(axis=1, keepdims=True)
    probes = t[rows, None] + np.diff(t)[rows, None] * np.linspace(0, 1, 8)[1:-1]
    curve = pieces(probes)
    allowed = _FAR * np.maximum(high - low, _LEAST_RANGE * np.ptp(values)) + 1e-9 * abs(high)
    excess = np.maximum(low - curve, curve - high) - allowed
    worst = np.unravel_index(np.argmax(excess), excess.shape)
    return (curve[worst], probes[worst]) if excess[worst] > 0 else None


@lru_cache(maxsize=64)
def missed_share(curve: Curve, step: float, duration: float) -> float:
    """Of the curve's whole size, how much RK4 gets wrong because rows fall inside its steps.

    Between two rows it is a cubic, which RK4 integrates exactly.
    """
    pieces, knots = curve.interpolant, curve.spline.knots
    knots = np.unique(np.clip(np.append(knots, [0, duration]), 0, duration))
    start = np.unique(np.floor(knots[:-1] / step)) * step
    seen = sum(w * pieces(start + x * step) for w, x in ((1, 1e-6), (4, 0.5), (1, 1 - 1e-6)))
    integral = pieces.antiderivative()
    errors = seen * step / 6 - (integral(start + step) - integral(start))
    size = np.sum(abs(pieces(knots[:-1] + np.diff(knots) / 2)) * np.diff(knots))
    return float(np.max(abs(np.cumsum(errors))) / size) if size else 0.0
