"""Calls a compiled kernel. ctypes releases the GIL, and Python looks in between slices of work."""

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

C_FOLDER = Path(__file__).parent / "c"
NOT_FINITE = -1
_CHUNK = 32  # steps, as in c/job.h
_SLICE = 100_000  # vector steps between two looks at Ctrl-C: about a tenth of a second


class _Job(ctypes.Structure):
    _fields_ = (
        ("step", ctypes.c_double),
        *(
            (name, ctypes.c_int64)
            for name in (
                "steps",
                "control_every",
                "record_every",
                "delay",
                "attitude_every",
                "cases",
                "watch_count",
                "rows_kept",
            )
        ),
        *(
            (name, ctypes.c_void_p)
            for name in (
                "numbers",
                "streams",
                "splines",
                "watches",
                "extremes",
                "stops",
                "rows",
                "memory",
                "clock",
            )
        ),
    )


@dataclass(frozen=True)
class Spline:
    knots: Array
    coefficients: Array  # [piece][highest power first]


@dataclass(frozen=True)
class Grid:
    """The steps of a run. `control_every` is 0 for a law that runs at every stage."""

    step: float
    steps: int
    control_every: int
    record_every: int
    delay: int = 0  # until a command takes effect
    attitude_every: int = 0  # between two readings, where they have a period of their own

    @property
    def period(self) -> float:
        """From one sample to the next."""
        return self.step * max(self.control_every, 1)

    @property
    def delayed_commands(self) -> int:
        """How many may be on their way at one time."""
        return self.delay and self.delay // self.control_every + 1

    @property
    def rows(self) -> int:
        return -(-self.steps // self.record_every) + 1


class Watch(NamedTuple):
    """See `c/job.h`."""

    signal: int
    first: int
    last: int
    power: int = 0
    low: float = -np.inf
    high: float = np.inf


@dataclass(frozen=True)
class Inputs:
    numbers: Array  # [number][case]
    streams: NDArray[np.uint64]
    splines: Sequence[Spline]


@dataclass(frozen=True)
class Flown:
    rows: Array  # one run: [row][signal]. A campaign: [row][signal][lowest, highest]
    rows_kept: int  # of one run
    extremes: Array  # [watch][lowest, its step, highest, its step, sum, last step outside][case]
    stop_codes: Array  # [case]: 0, NOT_FINITE, or the number of a broken condition
    stop_times: Array


class Kernel:
    """`width` is how many cases it flies at once; `signals` is how many it records."""

    def __init__(self, library: Path, width: int, signals: int) -> None:
        self._library = ctypes.CDLL(str(library))
        self._width = width
        self._signals = signals

    def fly(
        self,
        grid: Grid,
        inputs: Inputs,
        watches: Sequence[Watch],
        progress: Callable[[float], None] | None = None,
    ) -> Flown:
        library, count = self._library, len(inputs.streams)
        padded = np.minimum(np.arange(-(-count // self._width) * self._width), count - 1)
        extremes = np.empty((len(watches), 6, len(padded)))
        extremes[:] = np.array([np.inf, -1, -np.inf, -1, 0, -1])[:, None]
        stops = np.zeros((2, len(padded)))
        if self._width == 1:
            rows = np.empty((grid.rows, self._signals))
        else:
            rows = np.empty((grid.rows, self._signals, 2, self._width))
            rows[:, :, 0], rows[:, :, 1] = np.inf, -np.inf
        arrays = {
            "numbers": np.ascontiguousarray(inputs.numbers[:, padded]),
            "streams": inputs.streams[padded],
            "splines": _spline_table(inputs.splines),
            "watches": np.array(list(map(tuple, watches)), "i8,i8,i8,i8,f8,f8"),
            "extremes": extremes,
            "stops": stops,
            "rows": rows,
            "memory": _aligned(
                np.zeros(library.slewgen_memory_size() * len(padded) + 64, np.uint8)
            ),
            "clock": _aligned(np.empty(library.slewgen_clock_size() + 64, np.uint8)),
        }
        job = _job(
            arrays,
            step=grid.step,
            steps=grid.steps,
            control_every=grid.control_every,
            record_every=grid.record_every,
            delay=grid.delay,
            attitude_every=grid.attitude_every,
            cases=len(padded),
            watch_count=len(watches),
        )
        chunks = max(1, _SLICE * self._width // (_CHUNK * len(padded)))
        done = 0
        while library.slewgen_fly(ctypes.byref(job), ctypes.c_int64(done), ctypes.c_int64(chunks)):
            done += chunks
            if progress:
                progress(done * _CHUNK / (grid.steps + 1))
        if self._width > 1:
            rows = np.stack([rows[:, :, 0].min(-1), rows[:, :, 1].max(-1)], axis=-1)
        return Flown(rows, job.rows_kept, extremes[..., :count], stops[0, :count], stops[1, :count])

    def rates(self, inputs: Inputs, t: float, y: Array, start: bool = False) -> tuple[Array, int]:
        """The closed loop's rates and a fault code. With `start`, y is first filled in."""
        arrays = {"numbers": inputs.numbers, "splines": _spline_table(inputs.splines)}
        job, rates = _job(arrays, cases=1), np.empty_like(y)
        pointers = (ctypes.c_void_p(array.ctypes.data) for array in (y, rates))
        fault = self._library.slewgen_rates(ctypes.byref(job), ctypes.c_double(t), *pointers, start)
        return rates, fault


def _job(arrays: dict[str, Any], **scalars: float) -> _Job:
    return _Job(**scalars, **{name: _address(array) for name, array in arrays.items()})


def _address(array: Any) -> int:
    return ctypes.addressof(ctypes.c_char.from_buffer(array)) if array.size else 0


def _spline_table(splines: Sequence[Spline]) -> NDArray[np.int64]:
    return np.array(
        [(len(s.coefficients), s.knots.ctypes.data, s.coefficients.ctypes.data) for s in splines],
        np.int64,
    )


def _aligned(spare: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """From the first cache line on."""
    return spare[-_address(spare) % 64 :]
