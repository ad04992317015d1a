"""What changes the shape of a module's code, and not merely its numbers. It needs no SymPy."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

Choices = tuple[tuple[str, str], ...]  # options, each with its choice
FRAME_RATE_ORDERS = 3  # the rate of a reference in the orbit's frame is known, and two of its rates
# The sources of what the loop, and not a key of the scenario, gives a law or an observer.
PERIOD, LAST_COMMAND, ATTITUDE_IS_NEW = "loop.period", "loop.last_command", "loop.attitude_is_new"
ACTUATOR_KINDS = ("torque", "wheel", "magnetorquer")


class Mount(NamedTuple):
    """One part on the body."""

    origin: Any  # a built-in's name, a Path, or what @part returned
    place: str  # the scenario's table that has its keys, such as "actuator.2" or "orbit"
    actuator: int = 0  # the number of the one whose command it takes
    options: Choices = ()


class Layout(NamedTuple):
    """Moving masses and plain torque actuators are parts too, and follow from their counts."""

    actuators: int = 3
    masses: int = 0
    options: Choices = ()  # of the law
    zero_coordinates: tuple[tuple[int, int], ...] = ()  # a mass, and an axis it is always at 0 on
    parts: tuple[Mount, ...] = ()
    follows_orbit: bool = False  # the reference is given in the orbit's frame


def in_order(
    kinds: Sequence[str],
    lagging: Iterable[int] = (),
    modes: int = 0,
    orbit: Choices | None = None,
    own: Iterable[Mount] = (),
) -> tuple[Mount, ...]:
    """A part can use what earlier ones offer, and what a command passes through comes first."""
    own = list(own)
    ahead = [each for each in own if each.actuator and kinds[each.actuator - 1] != "torque"]
    sky = [] if orbit is None else [Mount("orbit", "orbit", 0, orbit), Mount("field", "field")]
    return (
        *sky,
        *(Mount("lag", f"actuator.{n}", n) for n in lagging),
        *ahead,
        *(Mount(kind, f"actuator.{n}", n) for n, kind in enumerate(kinds, 1) if kind != "torque"),
        *(Mount("mode", f"mode.{n}") for n in range(1, modes + 1)),
        *(each for each in own if each not in ahead),
    )
