"""Finding laws: built in, or in a user's file as it is on disk at this moment."""

import importlib
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

from ..graph.errors import LawError, is_library_file
from ..graph.slips import compile_checked
from ..language.blueprint import Blueprint
from ..layout import Layout
from .definition import Law, blaming_the_author, derive

BUILT_IN_FOLDER = Path(__file__).parents[1] / "laws"
_IMPORTING = threading.RLock()  # loading a file swaps entries of sys.modules


@dataclass(frozen=True)
class Loaded:
    blueprint: Blueprint
    sources: list[Path]  # the law's file, then the user's own modules that it imported


def built_in_names() -> list[str]:
    files = BUILT_IN_FOLDER.glob("[!_]*.py")
    return sorted(file.stem.replace("_", "-") for file in files)


def built_in(name: str) -> Law:
    module = importlib.import_module(f"..laws.{name.replace('-', '_')}", __package__)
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
            exec(compile_checked(law.read_bytes(), str(law)), module.__dict__)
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


class _SourceOnly(SourceFileLoader):
    """Bytecode is trusted by size and whole seconds, so it can miss a quick edit."""

    def get_code(self, fullname: str) -> CodeType:
        return compile_checked(self.get_data(self.path), self.path)


class _UserModuleFinder:
    @staticmethod
    def find_spec(name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        spec = None if name in sys.stdlib_module_names else PathFinder.find_spec(name, path)
        if not (spec and spec.origin and spec.origin.endswith(".py")) or is_library_file(
            spec.origin
        ):
            return None
        spec.loader = _SourceOnly(name, spec.origin)
        return spec


@contextmanager
def _fresh_imports(folder: Path) -> Iterator[None]:
    """Import the user's modules anew, and leave those of the calling program as they were."""
    with _IMPORTING:
        hidden = {name: sys.modules.pop(name) for name in _user_modules()}
        sys.meta_path.insert(0, _UserModuleFinder)
        sys.path.insert(0, str(folder))
        importlib.invalidate_caches()
        try:
            yield
        finally:
            sys.path.remove(str(folder))
            sys.meta_path.remove(_UserModuleFinder)
            for name in _user_modules():
                del sys.modules[name]
            sys.modules.update(hidden)
