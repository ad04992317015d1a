"""Judges requirements by the extremes that a kernel saw, for one case or many."""

from dataclasses import dataclass

import numpy as np

from ...runtime.kernel import NOT_FINITE, Array, Flown, Grid
from ..base.errors import ScenarioError
from ..scenario.experiment import Experiment, Requirement


@dataclass(frozen=True)
class Judgement:
    """[requirement][case]. `worst` and `at` are NaN where the run stopped before the span began."""

    worst: Array
    at: Array
    margin: Array  # how far the worst value is inside its bound; negative when it is outside
    holds: np.ndarray  # also false where the run did not last through the span


def watches(experiment: Experiment, signals: list[str]) -> list[tuple[int, int, int]]:
    return [(signals.index(r.signal), r.first_step, r.last_step) for r in experiment.requirements]


@np.errstate(invalid="ignore")
def judge(requirements: list[Requirement], flown: Flown, grid: Grid) -> Judgement:
    lowest, lowest_step, highest, highest_step = flown.extremes.transpose(1, 0, 2)
    above, below, end = np.full((3, *lowest.shape), np.inf)
    for i, each in enumerate(requirements):
        end[i] = (each.last_step + 0.25) * grid.step
        if each.min is not None:
            above[i] = lowest[i] - each.min
        if each.max is not None:
            below[i] = each.max - highest[i]
    low = (above < below) | np.isnan(above)
    step = np.where(low, lowest_step, highest_step)
    unseen = np.where(step < 0, np.nan, 0.0)
    margin = np.minimum(above, below) + unseen
    holds = (margin >= 0) & ((flown.stop_codes == 0) | (flown.stop_times > end))
    return Judgement(
        np.where(low, lowest, highest) + unseen, times(step, grid) + unseen, margin, holds
    )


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
    if code == NOT_FINITE:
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
