"""`--watch`: answers again whenever a file that the last answer read is saved."""

import os
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import click

from ..derive.graph.errors import is_library_file
from ..study import SlewgenError
from ..study.modules import cache
from .terminal import complain, printable

_SECONDS_BETWEEN_LOOKS = 0.05


def keep_answering(answer: Callable[[], Any], source: str) -> NoReturn:
    """Python tells which files are opened, also by an attempt that fails half way."""
    opened: dict[str, Any] = {}
    replaced: set[str] = set()  # by the answer itself, as under --out

    def note(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and isinstance(arguments[0], (str, Path)):
            if not arguments[2] & (os.O_WRONLY | os.O_RDWR):
                opened.setdefault(path := os.path.abspath(arguments[0]), _stamp(path))
        elif event in ("os.rename", "os.remove"):
            paths = (each for each in arguments[:2] if isinstance(each, (str, Path)))
            replaced.update(map(os.path.abspath, paths))

    sys.addaudithook(note)
    while True:
        opened.clear()
        replaced.clear()
        watched = {}
        try:
            with suppress(SystemExit):
                answer()
        except SlewgenError as error:
            complain(error)
            watched = _neighbours(source)  # the cure may be a file that is not there yet
        for path, stamp in list(opened.items()):
            if path in replaced and path == os.path.abspath(source):
                watched[path] = _stamp(path)
            elif path not in replaced and _is_the_users(path):
                watched[path] = stamp
        names = sorted({Path(path).name for path in watched if os.path.isfile(path)})
        words = f"Watching {', '.join(names) or 'no file of yours'}. Ctrl-C ends it."
        click.echo(f"\n{printable(words)}", err=True)
        import_module("..derive.emit.files", __package__)  # with SymPy, before the first edit
        _wait_for_a_change(watched)
        click.echo(f"\n---- {time.strftime('%H:%M:%S')} ----", err=True)


def _wait_for_a_change(watched: dict[str, Any]) -> None:
    """And for its end, since an editor may save in several steps."""
    before = stamps = watched
    while stamps == watched or stamps != before:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
        before, stamps = stamps, {path: _stamp(path) for path in watched}


def _stamp(path: str) -> Any:
    try:
        if os.path.isdir(path):
            return {name for name in os.listdir(path) if not name.startswith((".", "__"))}
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size, status.st_ino


def _neighbours(source: str) -> dict[str, Any]:
    """The names in its folder, and in the folders there."""
    folder = Path(source).absolute().parent
    return {str(each): _stamp(str(each)) for each in (folder, *folder.glob("[!._]*/"))}


def _is_the_users(path: str) -> bool:
    scratch = str(Path(tempfile.gettempdir(), "slewgen-"))
    is_passing = path.startswith((f"{cache.folder()}{os.sep}", scratch, "/dev/", "/proc/"))
    is_a_cache = {"__pycache__", "matplotlib", "fonts"}.intersection(Path(path).parts)
    return not (is_passing or is_a_cache or os.path.isdir(path) or is_library_file(path))
