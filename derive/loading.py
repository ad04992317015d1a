"""Finding laws: built in, or in a user's file as it is on disk at this moment."""

import importlib
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType

from .blueprint import Blueprint, Layout
from .definition import Law, blaming_the_author, derive
from .errors import LawError, is_library_file

BUILT_IN_FOLDER = Path(__file__).parent / "laws"
_IMPORTING = threading.RLock()  # loading a file swaps entries of sys.modules


@dataclass(frozen=True)
class Loaded:
    blueprint: Blueprint
    sources: list[Path]  # the law's file, then the user's own modules that it imported


def built_in_names() -> list[str]:
    files = BUILT_IN_FOLDER.glob("[!_]*.py")
    return sorted(file.stem.replace("_", "-") for file in files)


def built_in(name: str) -> Law:
    module = importlib.import_module(f"{__package__}.laws.{name.replace('-', '_')}")
    return _only_law(module, name)


def load(law: str | Path | Law, layout: Layout | None = None) -> Loaded:
    """Derive a built-in (a name), a file (a Path) or a decorated function."""
    if not isinstance(law, Path):
        return Loaded(derive(built_in(law) if isinstance(law, str) else law, layout), [])
    with _fresh_imports(law.resolve().parent):
        module = ModuleType("__law__")
        module.__file__ = str(law)
        sys.modules[module.__name__] = module
        with blaming_the_author(str(law)):
            exec(compile(law.read_bytes(), str(law), "exec"), module.__dict__)
        blueprint = derive(_only_law(module, str(law)), layout)
        imported = [Path(file).resolve() for file in _user_modules().values()]
    return Loaded(blueprint, list(dict.fromkeys([law.resolve(), *imported])))


def _only_law(module: ModuleType, where: str) -> Law:
    laws = [value for value in vars(module).values() if isinstance(value, Law)]
    own = [law for law in laws if law.function.__module__ == module.__name__] or laws
    if len(own) != 1:
        raise LawError(f"a law file needs exactly one @law function, and has {len(own)}", where)
    return own[0]


def _user_modules() -> dict[str, str]:
    files = {name: vars(module).get("__file__") for name, module in list(sys.modules.items())
             if isinstance(module, ModuleType)}  # fmt: skip
    return {
        name: file
        for name, file in files.items()
        if isinstance(file, str)
        and file.endswith(".py")
        and name not in ("__main__", "__mp_main__")
        and not is_library_file(file)
    }


@contextmanager
def _fresh_imports(folder: Path) -> Iterator[None]:
    """Import the user's modules anew, from their source.

    Bytecode is trusted by size and whole seconds, so it can miss a quick edit.
    """
    with _IMPORTING, tempfile.TemporaryDirectory() as no_bytecode:
        hidden = {name: sys.modules.pop(name) for name in _user_modules()}
        settings = sys.pycache_prefix, sys.dont_write_bytecode
        sys.pycache_prefix, sys.dont_write_bytecode = no_bytecode, True
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.path.remove(str(folder))
            sys.pycache_prefix, sys.dont_write_bytecode = settings
            for name in _user_modules():
                del sys.modules[name]
            sys.modules.update(hidden)
