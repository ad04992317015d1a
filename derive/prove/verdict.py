"""What is said about a claim."""

from dataclasses import dataclass, field
from fractions import Fraction

_OF_A_FREE_PLANT = {"true_fixed_inertia_xx", "fixed_inertia_xx", "true_disturbance_x"}


@dataclass(frozen=True)
class Counterexample:
    """A point that meets the hypotheses, as exact fractions, and both sides' values there."""

    point: dict[str, str]
    left: str
    right: str
    difference: str  # left minus right, with the radius of its ball


@dataclass(frozen=True)
class Verdict:
    """`verdict` is "proved", "refuted" or "undecided"; `kind` is "identity" or "inequality"."""

    law: str
    name: str
    kind: str
    verdict: str
    assumptions: list[str]
    where: str
    reason: str = ""  # why it is undecided
    branches: int = 0
    counterexample: Counterexample | None = None
    residual: str = ""  # left minus right, when that is short
    latex: str = field(default="", repr=False)
    caveats: list[str] = field(default_factory=list)  # what it may seem to say, and does not

    def __str__(self) -> str:
        lines = [f"{self.law}: {self.name}: {self.verdict}{self.aside}", *self.details()]
        return "\n    ".join(lines)

    @property
    def aside(self) -> str:
        """The caveats, as they follow a verdict on its line."""
        return "".join(f" ({caveat})" for caveat in self.caveats)

    def details(self) -> list[str]:
        lines = [self.reason] if self.reason else []
        if self.residual:
            lines.append(f"left - right = {self.residual}")
        if found := self.counterexample:
            lines.append(
                f"left = {found.left}, right = {found.right}, difference = {found.difference}"
            )
            values = (f"{name} = {float(Fraction(x)):.6g}" for name, x in found.point.items())
            lines.append(f"at {', '.join(values)}")
            if found.point.keys() >= _OF_A_FREE_PLANT:
                lines.append(
                    "the plant may differ from what the law is told; if the claim is for the "
                    "ideal one, add assuming=m.ideal_plant"
                )
        return lines

    def _repr_latex_(self) -> str:
        from ..typeset import latex_text

        heading = latex_text(f"{self.name} ({self.verdict}){self.aside}:")
        return rf"$\displaystyle \text{{{heading}}}\quad {self.latex}$"
