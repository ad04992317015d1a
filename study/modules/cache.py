"""Files that are costly to make and safe to lose."""

import atexit
import fcntl
import json
import os
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from ..base.errors import SlewgenError
from ..base.files import digest, file_digest, replacing

ROOT = Path(__file__).resolve().parents[2]


def folder() -> Path:
    if chosen := os.environ.get("SLEWGEN_CACHE"):
        return Path(chosen).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "slewgen")


def key_of(*parts: Any) -> str:
    """A hash of these and of slewgen's own code, so that an upgrade finds nothing stale."""
    return digest(
        json.dumps(
            [code_digest("derive", "runtime", "study/kernel", "study/modules"), *parts]
        ).encode()
    )[:32]


def fetch(
    name: str, make: Callable[[Path], None], fresh: Callable[[Path], bool] = lambda path: True
) -> Path:
    """The cached file of that name. `make` writes it, if it is missing, damaged or not `fresh`."""
    path = folder() / name
    if _intact(path) and fresh(path):
        return path
    try:
        return _make_once(path, make, fresh)
    except OSError:
        pass  # a cache that cannot be written costs time, and nothing else
    try:
        return _make_once(_private_folder() / name, make, fresh)
    except OSError as error:
        raise SlewgenError(
            f"cannot write to the cache {folder()} or to a temporary folder ({error.strerror}); "
            "free some space, or set SLEWGEN_CACHE to a folder that can be written"
        ) from error


def _make_once(path: Path, make: Callable[[Path], None], fresh: Callable[[Path], bool]) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    with _seal(path).open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (_intact(path) and fresh(path)):
            with replacing(path) as temporary:
                make(temporary)
            _seal(path).write_text(file_digest(path))
    return path


def _seal(path: Path) -> Path:
    """Holds the file's digest, and is the lock on making it."""
    return path.with_name(f"{path.name}.sha256")


def _intact(path: Path) -> bool:
    try:
        return _seal(path).read_bytes() == (file_digest(path) or "unreadable").encode()
    except OSError:
        return False


@cache
def _private_folder() -> Path:
    path = tempfile.mkdtemp(prefix="slewgen-")
    atexit.register(shutil.rmtree, path, ignore_errors=True)
    return Path(path)


@cache
def code_digest(*folders: str) -> str:
    """Of slewgen's own source in these folders."""
    files = sorted(
        Path(parent, name)
        for part in folders
        for parent, _, names in os.walk(ROOT / part)
        for name in names
        if name.endswith((".py", ".c", ".h", ".jinja", ".json", ".pyx"))
    )
    return digest(b"".join(file.read_bytes() for file in files))
