"""The C compiler, and what this processor can run."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ..base.errors import BuildError

_FLAGS = ("-O2", "-fPIC", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast",
          "-fno-tree-vectorize", "-fno-strict-aliasing", "-pipe", "-w")  # fmt: skip


@dataclass(frozen=True)
class Target:
    name: str
    lanes: int
    needs: tuple[str, ...]  # as the compiler's -m flags call them


TARGETS = (
    Target("avx512", 8, ("avx512f", "avx512dq", "avx512vl", "avx2", "fma")),
    Target("avx2", 4, ("avx2", "fma")),
    Target("portable", 2, ()),
)


@cache
def runnable_targets() -> list[Target]:
    """Best first."""
    from ...runtime.loop import vector_units

    return [target for target in TARGETS if not target.needs or target.name in vector_units()]


@dataclass(frozen=True)
class Compiler:
    command: tuple[str, ...]
    flags: tuple[str, ...]
    target: Target
    identity: str  # changes when the compiler is upgraded

    def build(
        self, files: Mapping[str, str], sources: Sequence[Sequence[str]], library: Path
    ) -> None:
        """Compile each source, given with its own flags, beside `files`, and link a library."""
        with tempfile.TemporaryDirectory(prefix="slewgen-") as scratch:
            for name, text in files.items():
                Path(scratch, name).write_text(text, encoding="utf-8")
            objects = [f"{number}.o" for number in range(len(sources))]
            with ThreadPoolExecutor() as pool:
                jobs = [
                    pool.submit(self.run, [*self.flags, "-I.", "-c", *source, "-o", name], scratch)
                    for source, name in zip(sources, objects, strict=True)
                ]
            for job in jobs:
                job.result()
            self.run([*self.flags, "-shared", *objects, "-o", "library.so", "-lm"], scratch)
            shutil.copyfile(Path(scratch, "library.so"), library)

    def run(self, arguments: Sequence[str], folder: str | Path) -> None:
        command = [*self.command, *arguments]
        try:
            done = subprocess.run(
                command, cwd=folder, capture_output=True, text=True, errors="replace"
            )
        except OSError as error:
            raise BuildError(f"cannot run the C compiler {command[0]}: {error.strerror}") from error
        if done.returncode:
            words = (done.stderr + done.stdout)[:6000]
            raise BuildError(f"the C compiler failed.\n$ {shlex.join(command)}\n{words}")


def compiler() -> Compiler:
    """As chosen by CC, SLEWGEN_CFLAGS and SLEWGEN_LANES."""
    if sys.platform == "win32":
        raise BuildError(
            "this compiles C, which slewgen does on Windows only under WSL: run `wsl --install`, "
            "and install slewgen there. list, new, generate and verify LAW work here as they are"
        )
    return _compiler(
        *(os.environ.get(name, "") for name in ("CC", "SLEWGEN_CFLAGS", "SLEWGEN_LANES", "PATH"))
    )


@cache
def _compiler(chosen: str, extra_flags: str, lanes: str, path: str) -> Compiler:
    candidates = [shlex.split(chosen)] if chosen.strip() else [["cc"], ["gcc"], ["clang"]]
    for name, *arguments in candidates:
        if found := shutil.which(name, path=path):
            status, target = os.stat(found), _target(lanes)
            identity = repr(
                (os.path.realpath(found), status.st_size, status.st_mtime_ns, platform.machine())
            )
            flags = (*_FLAGS, *(f"-m{need}" for need in target.needs), *shlex.split(extra_flags))
            return Compiler((os.path.abspath(found), *arguments), flags, target, identity)
    missing = (
        f"the C compiler {chosen}, named by CC, was not found"
        if chosen
        else "no C compiler was found"
    )
    raise BuildError(
        f"{missing}. Install gcc or clang (`apt install gcc`, `dnf install gcc` or "
        "`xcode-select --install`), or set CC to one"
    )


def _target(name: str) -> Target:
    for target in runnable_targets():
        if name.strip().lower() in ("", target.name):
            return target
    names = ", ".join(target.name for target in runnable_targets())
    raise BuildError(f"SLEWGEN_LANES is {name}, and this processor can run only {names}")
