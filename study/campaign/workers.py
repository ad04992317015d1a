"""Where blocks are flown. Both kinds give them back in order, with only a few in flight."""

from __future__ import annotations

import atexit
import os
import shutil
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from ..errors import SlewgenError
from ..inputs import SCENARIO_FILE, Provenance, version
from ..scenario.scenario import Resolver, load_scenario
from .blocks import Block, fly_block

_SECONDS_TO_CONNECT = 20


@dataclass(frozen=True)
class Workers:
    count: int
    submit: Callable[[int, int], Any]  # a block's first case and size, to a future

    def in_order(self, blocks: Iterable[tuple[int, int]]) -> Iterator[Block]:
        flying: deque[Any] = deque()
        try:
            for block in blocks:
                flying.append(self.submit(*block))
                if len(flying) >= 2 * self.count:
                    yield flying.popleft().result()
            while flying:
                yield flying.popleft().result()
        finally:
            for future in flying:
                future.cancel()


@contextmanager
def threads(resolved: Resolver, jobs: int | None) -> Iterator[Workers]:
    jobs = (
        jobs
        or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count())
        or 1
    )
    abandoned = threading.Event()

    def look_up(share: float) -> None:
        if abandoned.is_set():
            raise CancelledError

    with ThreadPoolExecutor(jobs) as pool:
        try:
            yield Workers(
                jobs, lambda first, count: pool.submit(fly_block, resolved, first, count, look_up)
            )
        finally:
            abandoned.set()


@contextmanager
def cluster(provenance: Provenance, scheduler: Any) -> Iterator[Workers]:
    """`scheduler` is an address or a client. Dask flies a lost worker's blocks again."""
    try:
        import distributed
    except ImportError:
        raise SlewgenError(
            "a scheduler needs Dask; install slewgen with its extra `cluster`"
        ) from None
    try:
        client = (
            distributed.Client(scheduler, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
            if isinstance(scheduler, str)
            else scheduler
        )
    except (OSError, ValueError) as error:
        raise SlewgenError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from error
    files = tuple(provenance.files.items())
    try:
        count = max(sum(client.nthreads().values()), 2)
        yield Workers(
            count, lambda *block: client.submit(_fly_remotely, files, version(), *block, pure=False)
        )
    except (distributed.KilledWorker, CancelledError, OSError) as error:
        raise SlewgenError(
            f"the cluster failed: {error!r}. With an output folder, --resume goes on"
        ) from error
    finally:
        if client is not scheduler:
            client.close()


def _fly_remotely(
    files: tuple[tuple[str, bytes], ...], sender: str, first: int, count: int
) -> Block:
    if sender != version():
        raise SlewgenError(
            f"a worker has slewgen {version()}, and this machine {sender}; install the same"
        )
    return fly_block(_unpacked(files), first, count)


@lru_cache(maxsize=4)
def _unpacked(files: tuple[tuple[str, bytes], ...]) -> Resolver:
    """The scenario on a worker's own disk."""
    folder = Path(tempfile.mkdtemp(prefix="slewgen-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    for name, content in files:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return Resolver(load_scenario(folder / SCENARIO_FILE))
