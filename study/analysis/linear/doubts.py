"""Where the linear loop says less about the real one than it seems to."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .jacobian import COMMAND, RATE, Jacobian
from .margins import Margins, resolution
from .point import Point
from .system import System

_FAR = 0.01  # rad
_NUDGE, _BEND = 1e-6, 0.02
_LEAST_SLOPE = 0.9


def motion(jacobian: Jacobian, system: System, margins: list[Margins], t: float) -> Iterator[str]:
    """The rate error and the acceleration, each as the angle that the loop makes of it."""
    found = jacobian.at()
    rate, acceleration = (np.linalg.norm(found[key][:, 0]) for key in ("rate_error", RATE))
    slow = _slowest_attitude_pole(system) or 1 / max(t, 1)
    fast = max((each.crossover or 0 for each in margins), default=0) or slow
    if rate / slow + acceleration / fast**2 > _FAR:
        yield (
            f"at t = {t:g} s the loop is far from an equilibrium: the rate error is "
            f"{math.degrees(rate):.2g} deg/s, and the body accelerates at "
            f"{math.degrees(acceleration):.2g} deg/s^2. These poles and margins are only those of "
            "this instant; choose another with --at"
        )


def saturation(jacobian: Jacobian, point: Point) -> Iterator[str]:
    found, columns = jacobian.at(), jacobian.inputs[0].columns
    slopes = found["saturated"][:, 1:][:, columns].diagonal()
    effects = np.vstack([found[block.key][:, 1:][:, columns] for block in jacobian.plant])
    health = point.values["plant", "true_effectiveness"]
    for i, slope in enumerate(slopes):
        if slope < _LEAST_SLOPE:
            is_small = (
                abs(point.values[COMMAND][i]) < point.values["plant", "actuator_min_torque"][i]
            )
            where = "in its dead band" if is_small else "saturated"
            yield f"actuator {i + 1} is {where}, and passes on {slope:.0%} of a change in command"
        elif health[i] > 0 and not effects[:, i].any():
            yield f"actuator {i + 1} has no effect here, as when a wheel is saturated in speed"


@np.errstate(all="ignore")
def kinks(jacobian: Jacobian) -> Iterator[str]:
    """Nudges the point both ways, and sees what does not follow its slopes."""
    sizes, random = np.ones(jacobian.width), np.random.default_rng(0)
    for block in (each for each in jacobian.own if not each.is_a_turn):
        # A memory may be a mode or a count, which is never a little off.
        is_whole = block.is_held & (block.value == np.round(block.value))
        sizes[block.columns] = np.where(is_whole, 0, np.minimum(abs(block.value), 1))
    here, bent = jacobian.at(), []
    keys = ["command", *(block.key for block in (*jacobian.plant, *jacobian.own))]
    for direction in random.uniform(-1, 1, (3, jacobian.width)):
        for shift in (sign * _NUDGE * sizes * direction for sign in (1, -1)):
            there = jacobian.at(shift)
            for key in keys:
                value, slopes = here[key][:, 0], here[key][:, 1:]
                allowed = _BEND * abs(slopes) @ abs(shift) + 1e-3 * _NUDGE + 1e-12 * abs(value)
                if not np.all(abs(there[key][:, 0] - value - slopes @ shift) <= allowed):
                    bent.append("the command" if key == "command" else f"the change of {key[1]}")
    if bent:
        yield (
            f"the point is on a kink or a jump of {' and '.join(dict.fromkeys(bent))}, so the "
            "slopes hold on one side at most"
        )


def _slowest_attitude_pole(system: System) -> float:
    """Of those in which the attitude has a real share; 0 if there is none."""
    from scipy.linalg import eig

    values, left, right = eig(system.over_a_cycle()[0], left=True)
    shares = abs(left * right)
    values = values[(shares[:3].sum(axis=0) > 0.1 * shares.sum(axis=0)) & (values != 0)]
    rates = abs(values if system.cycle is None else np.log(values) / system.cycle)
    return min(rates[rates > resolution(system)], default=0)
