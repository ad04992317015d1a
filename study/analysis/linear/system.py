"""The closed loop as a linear system: continuous, sampled, or sampled with a slow sensor."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from ....runtime.kernel import Array, Grid
from .jacobian import Jacobian

BODY_STATES = 6  # which come first: the attitude's small turn, and the rate
_RANK = 1e-13  # of a matrix's size: a singular value below it is zero


@dataclass(frozen=True, eq=False)
class System:
    """x' or the next x is `A x + B u`, and the commands are `C x`, with the loop open.

    The first inputs are the commands. A and C have a matrix for each sample of one cycle.
    """

    states: list[str]
    A: list[Array]
    B: Array
    C: list[Array]
    period: float | None

    @property
    def actuators(self) -> int:
        return len(self.C[0])

    @property
    def cycle(self) -> float | None:
        return self.period and self.period * len(self.A)

    def closed(self, actuator: int = 0, gain: float = 1) -> list[Array]:
        """With one actuator's command scaled. They count from 0."""
        gains = np.where(np.arange(self.actuators) == actuator, gain, 1)
        return [
            A + self.B[:, : self.actuators] * gains @ C for A, C in zip(self.A, self.C, strict=True)
        ]

    def over_a_cycle(self, actuator: int = 0, gain: float = 1) -> tuple[Array, Array]:
        """The closed loop's A and B, where the inputs are held throughout."""
        steps = self.closed(actuator, gain)
        held = reduce(lambda B, A: A @ B + self.B, steps[1:], self.B)
        return reduce(lambda total, A: A @ total, steps), held

    def poles(self) -> np.ndarray:
        """In 1/s. Those of a sampled loop at z = 0 have no such value, and are left out."""
        A = _balanced(self.over_a_cycle()[0])[0]
        return self.as_poles(np.linalg.eigvals(A if self.cycle is None else _without_null_space(A)))

    def rough_poles(self, actuator: int, gain: float) -> np.ndarray:
        """Quicker, and with false ones far inside the edge where there is a delay."""
        return self.as_poles(np.linalg.eigvals(self.over_a_cycle(actuator, gain)[0]))

    def as_poles(self, eigenvalues: np.ndarray) -> np.ndarray:
        values = eigenvalues.astype(complex)
        return values if self.cycle is None else np.log(values[values != 0]) / self.cycle

    @np.errstate(all="ignore")
    def loop_gain(self, actuator: int, s: np.ndarray) -> np.ndarray:
        """L, where 1 + L = 0 at a pole. It is found as a test would: with the loop closed."""
        triangle, into, back = self._schur
        steps, b = self._steps, self.B[:, actuator, None]
        point = s if self.period is None else np.exp(s * self.period)
        driven = b * np.ones_like(point)
        for k, A in enumerate(steps[1:], 1):
            driven = A @ driven + b * point**k
        x, right, turn = np.zeros_like(driven), into @ driven, point ** len(steps)
        for i in reversed(range(len(x))):
            x[i] = (right[i] + triangle[i] @ x) / (turn - triangle[i, i])
        x, answer = back @ x, np.zeros_like(point)
        for A, C in zip(steps, self.C, strict=True):
            answer += C[actuator] @ x / len(steps)
            x = (A @ x + b) / point
        return -answer / (1 + answer)

    @cached_property
    def _steps(self) -> list[Array]:
        return self.closed()

    @cached_property
    def _schur(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        from scipy.linalg import schur

        A, scale = _balanced(self.over_a_cycle()[0])
        triangle, basis = schur(A, output="complex")
        return triangle, basis.conj().T / scale, scale[:, None] * basis


def assembled(jacobian: Jacobian, grid: Grid, is_sampled: bool) -> System:
    blocks = [*jacobian.plant, *jacobian.own]
    states = [label for block in blocks for label in block.labels]
    size, n = len(states), len(jacobian.inputs[0].labels)
    cycle = [jacobian.here]
    if jacobian.readings_every > 1:
        cycle += [jacobian.at(is_new=False)] * (jacobian.readings_every - 1)
    slopes = [np.vstack([jacobian.minimal(block, found) for block in blocks]) for found in cycle]
    commands = [found["command"][:, 1 : 1 + size] for found in cycle]
    if not is_sampled or not np.isfinite(slopes).all():
        return System(states, [slopes[0][:, :size]], slopes[0][:, size:], commands[:1], None)

    # A delay is some whole periods and a rest, for which the command before still acts.
    whole, rest = divmod(grid.delay, max(grid.control_every, 1))
    queued, plant = whole + bool(rest), jacobian.plant[-1].columns.stop
    flow = slopes[0][:plant, :plant], slopes[0][:plant, size:]
    (early, before), (late, after) = (
        _held(*flow, span) for span in (rest * grid.step, grid.period - rest * grid.step)
    )
    total = size + queued * n
    A, B = np.zeros((total, total)), np.zeros((total, n + 3))
    A[:plant, :plant], B[:plant, n:] = late @ early, (late @ before + after)[:, n:]

    def fed_by(age: int) -> Array:
        """The columns of the command that was given so many samples ago."""
        return A[:, size + (age - 1) * n :][:, :n] if age else B[:, :n]

    fed_by(whole)[:plant] += after[:, :n]
    fed_by(queued)[:plant] += (late @ before)[:, :n]
    for age in range(queued):
        fed_by(age)[size + age * n :][:n] = np.eye(n)
        states += [f"command_{i + 1}_{age + 1}_ago" for i in range(n)]
    steps = [A.copy() for _ in cycle]
    for step, own in zip(steps, slopes, strict=True):
        step[plant:size, :size] = own[plant:, :size]
    return System(
        states, steps, B, [np.pad(C, ((0, 0), (0, total - size))) for C in commands], grid.period
    )


def _held(A: Array, B: Array, span: float) -> tuple[Array, Array]:
    """What becomes of the states, and what inputs that are held add, over a span of time."""
    from scipy.linalg import expm

    moved = expm(np.pad(np.hstack([A, B]), ((0, B.shape[1]), (0, 0))) * span)[: len(A)]
    return moved[:, : len(A)], moved[:, len(A) :]


def _balanced(A: Array) -> tuple[Array, Array]:
    """And the states' scales. Tiny entries have no say in those, or a coupling could vanish."""
    from scipy.linalg import matrix_balance

    sizeable = np.where(abs(A) > _RANK * abs(A).max(), A, 0)
    with np.errstate(invalid="ignore"):
        scale = matrix_balance(sizeable, permute=False, separate=True)[1][0]
    return A * scale / scale[:, None], scale


def _without_null_space(A: Array) -> Array:
    """A chain of poles at zero, as a delay makes, would come out as a ring of false ones."""
    least = _RANK * np.linalg.norm(A, 2)
    while len(A):
        _, sizes, directions = np.linalg.svd(A)
        if sizes[-1] > least:
            break
        kept = directions[sizes > least]
        A = kept @ A @ kept.T
    return A
