"""What changes the shape of a module's code, and not merely its numbers. It needs no SymPy."""

from typing import NamedTuple


class Layout(NamedTuple):
    actuators: int = 3
    masses: int = 0
    options: tuple[tuple[str, str], ...] = ()  # of the law, each with its choice
    zero_coordinates: tuple[tuple[int, int], ...] = ()  # a mass, and an axis it is always at 0 on
