"""Signals from CSV files, as mission planning and spreadsheets write them."""

from __future__ import annotations

import csv
import io
import math
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from ....runtime.kernel import Array, Spline
from ...errors import match, suggestion
from ...files import file_digest
from .. import limits
from ..text import TYPOGRAPHY, read_text

_DELIMITERS = ",;\t|"
_ROWS_ABOVE_HEADER = 100
_NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_HEADING_WITH_UNIT = re.compile(r"(.*?)\s*[(\[](.*)[)\]]")


@dataclass(frozen=True, eq=False)
class Curve:
    """One column against time."""

    path: Path
    digest: str
    heading: str
    spline: Spline
    interpolant: Any
    first: tuple[int, float]  # a row's number and time
    last: tuple[int, float]


def read_curve(path: Path, column: str, time: str, monotone: bool) -> Curve:
    """A cubic spline with two continuous derivatives, or a `monotone` one that never overshoots."""
    try:
        if path.stat().st_size > limits.TABLE_BYTES:
            raise ValueError(f"is larger than the limit of {limits.TABLE_BYTES:,} bytes")
        return _curve(path, file_digest(path), column, time, monotone)
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}: {error}") from None


@lru_cache(maxsize=64)
def _curve(path: Path, digest: str, column: str, time: str, monotone: bool) -> Curve:
    from scipy.interpolate import CubicSpline, PchipInterpolator

    heading, numbers, times, values = _columns(read_text(path, limits.TABLE_BYTES), column, time)
    if len(times) < 2:
        raise ValueError("needs at least two rows of numbers under its header")
    if (backwards := np.flatnonzero(np.diff(times) <= 0)).size:
        i = backwards[0]
        raise ValueError(
            f"row {numbers[i + 1]}: time must increase, but goes from {times[i]:g} to "
            f"{times[i + 1]:g}"
        )
    interpolant = (PchipInterpolator if monotone else CubicSpline)(times, values)
    spline = Spline(times, np.ascontiguousarray(interpolant.c.T))
    return Curve(
        path, digest, heading, spline, interpolant, (numbers[0], times[0]), (numbers[-1], times[-1])
    )


def _columns(text: str, column: str, time: str) -> tuple[str, list[int], Array, Array]:
    lines = text.translate(TYPOGRAPHY).split("\n")
    above, delimiter, header = _find_header(lines, column)
    wanted = [_time_column(header, time), _position(header, column)]
    if wanted[0] == wanted[1] and not time:
        raise ValueError('has no column of times; name one with time = "..."')
    reader = csv.reader(
        io.StringIO("\n".join(lines[above + 1 :])), delimiter=delimiter, skipinitialspace=True
    )
    numbers: list[int] = []
    rows = []
    for cells in reader:
        number = above + 1 + reader.line_num
        if not "".join(cells).strip() or cells[0].lstrip().startswith("#"):
            continue
        if "".join(cells[len(header) :]).strip():
            cure = "with decimal commas, separate the cells with semicolons"
            raise ValueError(f"row {number} has more cells than the header; {cure}")
        if len(numbers) == limits.TABLE_ROWS:
            raise ValueError(f"has more rows than the limit of {limits.TABLE_ROWS:,}")
        numbers.append(number)
        rows.append([cells[i].strip() if i < len(cells) else "" for i in wanted])
    _refuse_mixed_marks(numbers, rows)
    table = [
        [_number(cell, number, header[i]) for cell, i in zip(row, wanted, strict=True)]
        for number, row in zip(numbers, rows, strict=True)
    ]
    times, values = np.array(table).reshape(-1, 2).T.copy()
    return header[wanted[1]], numbers, times, values


def _find_header(lines: list[str], column: str) -> tuple[int, str, list[str]]:
    """The last row above the numbers that has the wanted column. Rows above it are a title."""
    found, widest = None, list[str]()
    for number, line in enumerate(lines[:_ROWS_ABOVE_HEADER]):
        splits = [
            (d, next(csv.reader([line.lstrip("# ")], delimiter=d, skipinitialspace=True), []))
            for d in _DELIMITERS
        ]
        for delimiter, cells in sorted(splits, key=lambda split: len(split[1])):
            cells = [cell.strip() for cell in cells]
            filled = [cell for cell in cells if cell]
            if found and len(filled) > 1 and all(map(_NUMBER.fullmatch, filled)):
                return found
            if len(filled) > 1 and _candidates(cells, column):
                found = number, delimiter, cells
            if len(filled) > len(widest) and not any(map(_NUMBER.search, (c[0] for c in filled))):
                widest = filled
    if found is None:
        cure = suggestion(column, widest) if widest else "add a row that names the columns"
        raise ValueError(f"has no header with the column {column!r}; {cure}")
    return found


def _candidates(header: list[str], name: str) -> list[int]:
    """Where a column stands, by its whole heading or by its heading without a unit."""
    bare = [found[1] if (found := _HEADING_WITH_UNIT.fullmatch(cell)) else cell for cell in header]
    for headings in (header, bare):
        if (known := match(name, set(headings))) is not None:
            return [i for i, heading in enumerate(headings) if heading == known]
    return []


def _position(header: list[str], name: str) -> int:
    positions = _candidates(header, name)
    if len(positions) > 1:
        raise ValueError(f"has {len(positions)} columns called {name!r}; rename all but one")
    if not positions:
        raise ValueError(f"has no column {name!r}; {suggestion(name, filter(None, header))}")
    return positions[0]


def _time_column(header: list[str], time: str) -> int:
    name = time or next((name for name in ("t", "time") if _candidates(header, name)), "")
    position = _position(header, name) if name else next(i for i, cell in enumerate(header) if cell)
    unit = _HEADING_WITH_UNIT.fullmatch(header[position])
    if unit and unit[2].strip().lower() not in ("s", "sec", "second", "seconds"):
        raise ValueError(f"the column {header[position]!r} must be in seconds")
    return position


def _refuse_mixed_marks(numbers: list[int], rows: list[list[str]]) -> None:
    """Beside 0.5, the cell 1,000 may be a thousand or one; likewise 1.000 beside 0,5."""
    for mark, other in (".,", ",."):
        if any(other in cell for row in rows for cell in row):
            grouped = re.compile(rf"[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}")
            for number, row in zip(numbers, rows, strict=True):
                if cell := next(filter(grouped.fullmatch, row), ""):
                    cure = "use one decimal mark throughout, and no thousands separator"
                    raise ValueError(f"row {number}: {cell} is ambiguous; {cure}")


def _number(cell: str, row: int, heading: str) -> float:
    if not cell:
        raise ValueError(
            f"row {row}: the cell under {heading!r} is empty; fill it or remove the row"
        )
    value = float(cell.replace(",", ".")) if _NUMBER.fullmatch(cell) else math.nan
    if not abs(value) <= limits.NUMBER_SIZE:
        raise ValueError(
            f"row {row}: expected a plain number under {heading!r}, found {cell[:40]!r}"
        )
    return value
