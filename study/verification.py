"""`slewgen verify`: verdicts on a law's claims, and the derivation for people to read."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, overload

from .errors import SlewgenError
from .folder import OutputFolder
from .inputs import version
from .kernel import units
from .presentation import render

if TYPE_CHECKING:
    from ..derive import Law
    from ..derive.blueprint import Blueprint
    from ..derive.prove.verdict import Verdict

DERIVATION_FILES = ("derivation.tex", "derivation.html")


class Verification(Sequence["Verdict"]):
    """The verdicts on a law's claims. It is true only if there are some, and all are proved."""

    def __init__(self, laws: list[tuple[Blueprint, list[Verdict]]]) -> None:
        self._laws = laws
        self._verdicts = [verdict for _, verdicts in laws for verdict in verdicts]

    @overload
    def __getitem__(self, key: int | str) -> Verdict: ...
    @overload
    def __getitem__(self, key: slice) -> list[Verdict]: ...
    def __getitem__(self, key: int | str | slice) -> Verdict | list[Verdict]:
        """By position, or by a claim's name."""
        if isinstance(key, str):
            return {verdict.name: verdict for verdict in self._verdicts}[key]
        return self._verdicts[key]

    def __len__(self) -> int:
        return len(self._verdicts)

    def __bool__(self) -> bool:
        return bool(self._verdicts) and all(each.verdict == "proved" for each in self._verdicts)

    def __repr__(self) -> str:
        return "\n".join(map(str, self._verdicts))

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {"claims": [asdict(verdict) for verdict in self._verdicts]}

    def save(self, folder: str | Path) -> None:
        """Write the derivation as LaTeX, and as a page that opens offline."""
        from latex2mathml.converter import convert

        from ..derive import typeset

        laws = [
            {
                "name": _label(blueprint),
                "doc": blueprint.doc,
                "signals": typeset.definitions(blueprint),
                "claims": [
                    (verdict, typeset.claim_equations(blueprint.workspace, claim))
                    for verdict, claim in zip(verdicts, blueprint.claims, strict=True)
                ],
            }
            for blueprint, verdicts in self._laws
        ]
        page = partial(render, laws=laws, version=version(), text=typeset.latex_text,
                       mathml=lambda row: map(convert, typeset.breakable(row)))  # fmt: skip
        OutputFolder(folder, "verify").write({name: page(name) for name in DERIVATION_FILES})

    def _repr_markdown_(self) -> str:
        return "\n\n".join(verdict._repr_latex_() for verdict in self._verdicts)


def verify(
    law: str | Path | Law | None = None,
    *,
    seconds: float = 20.0,
    progress: Callable[[Verdict], None] | None = None,
) -> Verification:
    """Check the claims of a built-in, a law file or a function; by default, of all built-ins.

    In a test, write `assert verify("mine.py")`. `seconds` caps the CPU time of each claim's proof,
    and of each search for a point.
    """
    from ..derive.prove.prover import Prover

    laws = []
    for blueprint in _blueprints(law):
        verdicts = []
        for verdict in Prover(blueprint, seconds).verdicts():
            verdicts.append(replace(verdict, name=verdict.name + _variant(blueprint)))
            if progress:
                progress(verdicts[-1])
        laws.append((blueprint, verdicts))
    if not any(verdicts for _, verdicts in laws):
        raise SlewgenError(f"{getattr(law, 'name', law)}: states no claims; add one with m.claim")
    return Verification(laws)


def _blueprints(law: str | Path | Law | None) -> Iterator[Blueprint]:
    """Each law with its default options, then with each other choice in turn."""
    if law in (None, "kinematics"):
        from ..derive.laws._kinematics import kinematics

        yield kinematics()
    origins = (
        units.built_in_names()
        if law is None
        else []
        if law == "kinematics"
        else [units.find_law(law)]
    )
    for origin in origins:
        yield (default := units.derived(origin).blueprint)
        counts = default.layout.actuators, default.layout.masses
        for option, choices in default.options.items():
            for choice in choices[1:]:
                yield units.derived(origin, units.Layout(*counts, ((option, choice),))).blueprint


def _variant(blueprint: Blueprint) -> str:
    return "".join(f" ({option} = {choice})" for option, choice in blueprint.layout.options)


def _label(blueprint: Blueprint) -> str:
    return blueprint.name + _variant(blueprint)
