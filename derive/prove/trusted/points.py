"""What one rational point shows, for certain."""

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

from ...graph.nodes import Node
from . import balls
from .hypotheses import Setting


def is_witness(setting: Setting, point: Mapping[Node, Fraction], around: bool) -> bool:
    """It meets the hypotheses, and both sides are defined there.

    A proof that leaves out a thin set needs all `around` the point to do so too, or that set might
    be all there is.
    """
    return bool(_sides(setting, point, around))


def violation(
    setting: Setting, point: Mapping[Node, Fraction], around: bool
) -> tuple[Any, Any] | None:
    """A left and a right side that break the claim, at a point that meets the hypotheses."""
    for left, right in _sides(setting, point, around):
        if left > right or (setting.statement.is_identity and left < right):
            return left, right
    return None


def _sides(setting: Setting, point: Mapping[Node, Fraction], around: bool) -> list[tuple[Any, Any]]:
    """None at all, unless the point meets the hypotheses and the claim as written is defined."""
    sides = [node for pair in setting.sides for node in pair]
    needed = [node for need in setting.needs for node in need.nodes]
    roots = [*sides, *setting.conditions, *needed]
    values = dict(zip(roots, balls.evaluate(roots, point, around), strict=True))
    if (
        all(values[condition] is True for condition in setting.conditions)
        and all(values[node].is_finite() for node in sides)
        and all(
            any(values[condition] is False for condition in need.where)
            or not (values[need.node].is_zero() if need.nonzero else values[need.node] < 0)
            for need in setting.needs
        )
    ):
        return [(values[left], values[right]) for left, right in setting.sides]
    return []
