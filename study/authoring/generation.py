"""`slewgen generate`: C, Cython and stubs from the laws."""

from __future__ import annotations

import json
import subprocess
import sys
from pathlib import Path
from typing import TYPE_CHECKING

from ..base.errors import SlewgenError
from ..base.files import write_atomically
from ..modules import library
from ..modules.cache import ROOT
from ..store.folder import OutputFolder

if TYPE_CHECKING:
    from ...derive import Law

_GENERATED_KINDS = (".c", ".h", ".json", ".pyx", ".pyi", ".pxi")
_IN_ANOTHER_CHECKOUT = Path(__file__).with_name("generate_elsewhere.py")


def generate(
    law: str | Path | Law | None = None, *, out: str | Path | None = None, check: bool = False
) -> list[str]:
    """Emit one law, or all that is built in. Returns the files that were stale.

    They go into `out`, or else into `generated/` of the checkout that holds the working folder.
    With `check`, nothing is written.
    """
    if out is not None:
        folder, files = Path(out), emitted(law)
    elif isinstance(law, str | None) and not (law or "").lower().endswith(".py"):
        checkout = _checkout()
        folder, files = (
            checkout / "generated",
            emitted(law) if checkout == ROOT else _emitted_by(checkout, law),
        )
    else:
        raise SlewgenError("a law of your own has no place in generated/; name a folder with --out")
    stale = [
        name
        for name, text in files.items()
        if not (folder / name).is_file() or (folder / name).read_bytes() != text.encode()
    ]
    orphans = []
    if out is None and law is None:
        orphans = sorted(
            f.name for f in folder.iterdir() if f.suffix in _GENERATED_KINDS and f.name not in files
        )
    if not check and out is not None:
        OutputFolder(out, "generate").write({name: files[name] for name in stale}, whole=False)
    elif not check:
        try:
            for name in stale:
                write_atomically(folder / name, files[name].encode())
            for name in orphans:
                (folder / name).unlink()
        except OSError as error:
            raise SlewgenError(f"cannot write to {folder}: {error.strerror}") from error
    return stale + orphans


def emitted(law: str | Path | Law | None) -> dict[str, str]:
    from ...derive.emit import files

    with library.law_errors():
        if law is None:
            return files.generated_folder()
        return files.module_files(library.derived(library.find_law(law)).blueprint)


def _checkout() -> Path:
    for folder in (Path.cwd().resolve(), *Path.cwd().resolve().parents):
        if all((folder / part).exists() for part in ("setup.py", "derive/laws", "generated")):
            return folder
    raise SlewgenError("this is not inside a checkout of slewgen; name a folder with --out")


def _emitted_by(checkout: Path, law: str | None) -> dict[str, str]:
    """Another checkout's laws go through that checkout's own code."""
    command = [sys.executable, "-P", str(_IN_ANOTHER_CHECKOUT), str(checkout), law or ""]
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise SlewgenError(done.stderr.strip())
    return json.loads(done.stdout)
