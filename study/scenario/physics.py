"""Checks that a scenario's numbers describe a spacecraft that could exist."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .values import Constant, Tabulated, matrices, sample

Check = tuple[str, Any, str]  # a key, whether all is well (for each case), and the problem if not
_TIMES_PROBED = 1001


def inertia_checks(values: dict[str, list[Any]], warnings: list[str]) -> Iterator[Check]:
    for key in ("spacecraft.inertia", "spacecraft.true_inertia"):
        if key not in values:
            continue
        least, middle, most = np.linalg.eigvalsh(matrices(values[key], 3)).T
        found = (
            ""
            if np.ndim(least)
            else f", and its principal moments are {least:g}, {middle:g}, {most:g}"
        )
        yield key, least > 1e-12 * most, f"must be positive definite{found}"
        if np.any((least > 0) & (least + middle < most * (1 - 1e-12))):
            warnings.append(f"{key} breaks the triangle inequality, so no real body has it{found}")


def span_check(values: dict[str, list[Any]], actuators: int) -> Iterator[Check]:
    keys = [f"actuator.{number}.axis" for number in range(1, actuators + 1)]
    if all(key in values for key in keys):
        axes = matrices([entry for key in keys for entry in values[key]], actuators)
        rank = np.linalg.matrix_rank(axes, rtol=1e-7)
        yield (
            "actuator",
            rank == 3,
            "the axes do not span three dimensions; add or turn an actuator",
        )


def signal_checks(values: dict[str, list[Any]], duration: float) -> Iterator[Check]:
    for key, entries in values.items():
        for entry in entries:
            if isinstance(entry, Tabulated):
                yield from _coverage(key, entry, duration)
        if key.startswith("actuator.") and key.endswith("effectiveness"):
            yield _health(key, entries[0], duration)


def _coverage(key: str, entry: Tabulated, duration: float) -> Iterator[Check]:
    curve, slack = entry.curve, 1e-9 * duration
    (first_row, start), (last_row, end) = curve.first, curve.last
    yield (
        key,
        start <= slack,
        f"{curve.path}: row {first_row} is the first, at {start:g} s; the table must start by 0 s",
    )
    yield key, end >= duration - slack, (
        f"{curve.path}: row {last_row} is the last, at {end:g} s; the table is shorter than the "
        f"run, which lasts {duration:g} s"
    )  # fmt: skip


def _health(key: str, entry: Any, duration: float) -> Check:
    times = np.linspace(0, duration, 1 if isinstance(entry, Constant) else _TIMES_PROBED)
    values = sample(entry, times)
    within = (values >= -1e-9) & (values <= 1 + 1e-9)
    if values.shape[1] > 1:
        return key, within.all(axis=0), "must stay between 0 and 1"
    worst = np.argmin(within[:, 0])
    found = f"{values[worst, 0]:g} at t = {times[worst]:g} s"
    return key, bool(within.all()), f"must stay between 0 and 1, and is {found}"
