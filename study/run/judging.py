"""Judges requirements by the extremes that a kernel saw, for one case or many."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...runtime.kernel import Array, Flown, Grid, Watch
from ..base.errors import ScenarioError
from ..scenario.experiment import Experiment, Requirement
from ..scenario.schema import STATISTICS


@dataclass(frozen=True)
class Judgement:
    """[requirement][case]. `worst` and `at` are NaN where the run stopped before the span began."""

    worst: Array
    at: Array
    margin: Array  # how far the worst value is inside its bound; negative when it is outside
    holds: np.ndarray  # also false where the run did not last through the span
    settled: Array  # of one run: from when the signal keeps its bounds, or NaN


def watches(experiment: Experiment, signals: list[str]) -> list[Watch]:
    def bound(value: Any, otherwise: float) -> float:
        """Only one run has a settling time, and there a bound is one number."""
        return value if isinstance(value, float) else otherwise

    return [
        Watch(
            signals.index(r.signal), r.first_step, r.last_step, STATISTICS.index(r.of),
            bound(r.min, -np.inf), bound(r.max, np.inf),
        )
        for r in experiment.requirements
    ]  # fmt: skip


@np.errstate(invalid="ignore")
def judge(requirements: list[Requirement], flown: Flown, grid: Grid) -> Judgement:
    found = np.array(flown.watched)[:, : len(requirements)]
    lowest, lowest_step, highest, highest_step, total, last_outside = found
    above, below = np.full((2, *lowest.shape), np.inf)
    last = np.array([each.last_step for each in requirements])[:, None]
    lasted = (flown.stop_codes == 0) | (flown.stop_times > (last + 0.25) * grid.step)
    for i, each in enumerate(requirements):
        if each.of != "extremes":
            mean = total[i] / max(each.last_step - each.first_step, 1)
            lowest[i] = highest[i] = mean if each.of == "mean" else np.sqrt(mean)
            lowest_step[i] = highest_step[i] = np.where(lasted[i], each.last_step, -1)
        if each.min is not None:
            above[i] = lowest[i] - each.min
        if each.max is not None:
            below[i] = each.max - highest[i]
    low = (above < below) | np.isnan(above)
    step = np.where(low, lowest_step, highest_step)
    unseen = np.where(step < 0, np.nan, 0.0)
    margin = np.minimum(above, below) + unseen
    settled = np.where(lasted & (last_outside < last), times(last_outside + 1, grid), np.nan)
    worst, at = np.where(low, lowest, highest) + unseen, times(step, grid) + unseen
    return Judgement(worst, at, margin, (margin >= 0) & lasted, settled)


def times(steps: np.ndarray, grid: Grid) -> Array:
    """Steps as seconds, so that three steps of 0.1 are 0.3 and not 0.30000000000000004."""
    per_second = 1 / grid.step
    return (
        steps / round(per_second)
        if grid.step == 1 / max(round(per_second), 1)
        else steps * grid.step
    )


def stop_times(flown: Flown, grid: Grid) -> Array:
    return times(np.round(2 * flown.stop_times / grid.step) / 2, grid)


def stop_reason(experiment: Experiment, code: float) -> str:
    if code < 0:
        return "a command or a state is not finite"
    return experiment.conditions[int(code) - 1].broken


def refusal(experiment: Experiment, code: float) -> tuple[str, str] | None:
    """The key and the problem, if a stop code means that the law refuses its constants."""
    if code > 0 and (condition := experiment.conditions[int(code) - 1]).stage == "setup":
        return condition.key or "law", condition.broken
    return None


def raise_if_refused(experiment: Experiment, code: float, source: str) -> None:
    if problem := refusal(experiment, code):
        raise ScenarioError(source, [problem])
