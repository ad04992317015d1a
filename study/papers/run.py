"""`slewgen reproduce`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..base.errors import SlewgenError, match, suggestion
from ..store.folder import OutputFolder
from ..store.pages import Page, Table, report_files
from .findings import AGREES, CLOSE, CONTRADICTED, UNCHECKABLE, Finding, Replication
from .gui import gui
from .lei import lei
from .shen import shen2015
from .vutukuri import vutukuri2022, vutukuri2023

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAPERS = {paper.__name__: paper for paper in (vutukuri2022, vutukuri2023, shen2015, gui, lei)}


class Reproduction:
    def __init__(self, papers: dict[str, Replication]) -> None:
        self._papers = papers

    def summary(self) -> dict[str, Any]:
        """What `--json` prints."""
        return {
            "rows": [
                {"paper": name, **asdict(row), "verdict": row.verdict}
                for name, paper in self._papers.items()
                for row in paper.findings
            ]
        }

    def plot(self) -> dict[str, Figure]:
        return {
            f"{name}-{key}": figure
            for name, paper in self._papers.items()
            for key, figure in paper.figures().items()
        }

    def save(self, folder: str | Path, *, plots: bool = True) -> None:
        files = report_files(
            reproduction_page(self), self.summary(), self.plot() if plots else {}, {}
        )
        OutputFolder(folder, "reproduce").write(files)


def reproduce(
    paper: str | None = None, *, progress: Callable[[float], None] | None = None
) -> Reproduction:
    """Fly one paper's experiments, or those of all five."""
    names = list(PAPERS)
    if paper is not None:
        if (name := match(paper, PAPERS)) is None:
            raise SlewgenError(f"there is no paper {paper!r}; {suggestion(paper, PAPERS)}")
        names = [name]
    done = {}
    for name in names:
        done[name] = PAPERS[name]()
        if progress:
            progress(len(done) / len(names))
    return Reproduction(done)


def reproduction_page(reproduction: Reproduction) -> Page:
    counts = Counter(row["verdict"] for row in reproduction.summary()["rows"])
    notes = [
        f"Of these {counts.total()} printed claims, we reproduce {counts[AGREES]} and contradict "
        f"{counts[CONTRADICTED]}. The other {counts[UNCHECKABLE]} cannot be checked: our figure "
        "differs, but rests on a value that the paper omits.",
        f"A figure agrees if it is within {CLOSE:.0%} of the print, and a limit if it is kept.",
    ]
    headings = ("claim", "printed", "measured", "verdict", "note")
    tables = [
        Table(paper.title, headings, list(map(_row, paper.findings)))
        for paper in reproduction._papers.values()
    ]
    return Page("The papers: printed against measured", "", notes, [], tables)


def _row(row: Finding) -> tuple[str, ...]:
    notes = filter(None, (row.omitted and f"the paper omits {row.omitted}", row.note))
    return row.claim, row.printed, row.measured, row.verdict, "; ".join(notes)
