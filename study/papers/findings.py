"""A printed figure beside the one measured now."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..run.result import Result

CLOSE = 0.10  # how near a measured figure must be to the printed one, relatively
AGREES, CONTRADICTED, UNCHECKABLE = "agrees", "contradicted", "cannot be checked"


@dataclass(frozen=True)
class Finding:
    """`omitted` is what the measured figure rests on, and the paper does not print."""

    claim: str
    printed: str
    measured: str
    agrees: bool
    note: str = ""
    omitted: str = ""

    @property
    def verdict(self) -> str:
        return AGREES if self.agrees else UNCHECKABLE if self.omitted else CONTRADICTED


@dataclass
class Replication:
    """`figures` draws them, by name, when they are wanted."""

    title: str
    figures: Callable[[], dict[str, Any]] = dict
    findings: list[Finding] = field(default_factory=list)

    def holds(
        self,
        claim: str,
        printed: str,
        measured: str,
        agrees: Any,
        note: str = "",
        omitted: str = "",
    ) -> None:
        self.findings.append(Finding(claim, printed, measured, bool(agrees), note, omitted))

    def near(
        self,
        claim: str,
        printed: float,
        measured: Any,
        unit: str = "",
        note: str = "",
        omitted: str = "",
    ) -> None:
        agrees = abs(measured - printed) <= CLOSE * abs(printed)
        self.holds(claim, _text(printed, unit), _text(measured, unit), agrees, note, omitted)

    def below(
        self,
        claim: str,
        printed: float,
        measured: float,
        unit: str = "",
        note: str = "",
        omitted: str = "",
    ) -> None:
        limit = f"at most {_text(printed, unit)}"
        self.holds(claim, limit, _text(measured, unit), measured <= printed, note, omitted)


def _text(value: float, unit: str) -> str:
    return f"{value:.4g} {unit}".rstrip()


def largest(run: Result, signal: str, start: float = 0) -> float:
    """The largest size of a signal, or of any of a vector's entries, from a time on."""
    values = run[signal][run["t"] >= start]
    return float(np.abs(values).max()) if values.size else np.nan


def named(prefix: str, figures: dict[str, Any], *kept: str) -> dict[str, Any]:
    return {f"{prefix}-{name}": figure for name, figure in figures.items() if name in kept}
