"""Emitted C with its manifest: from `generated/` where that fits, else derived once and cached."""

from __future__ import annotations

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...derive.layout import Layout
from ..base.errors import SlewgenError, match, suggestion
from ..base.files import digest, file_digest
from . import cache as disk

if TYPE_CHECKING:
    from ...derive import Law
    from ...derive.language.blueprint import Blueprint
    from ...derive.model.loading import Loaded

GENERATED = disk.ROOT / "generated"


@dataclass(frozen=True)
class Field:
    """A member of a generated struct; see `derive/graph/quantities.py`."""

    struct: str
    member: str
    name: str = ""
    role: str = "signal"
    dimensions: tuple[int, ...] = ()
    labels: tuple[str, ...] = ()
    symmetric: bool = False
    rate_of: str = ""
    unit: str = ""
    doc: str = ""
    source: str = ""
    order: int = 0
    sign: str = ""
    unit_norm: bool = False
    secret: bool = False
    default: Any = None
    needs: tuple[str, ...] = ()  # of a time term: the scenario keys that it depends on
    read: tuple[int, ...] = ()  # of a time term: the entries that every stage reads

    @cached_property
    def places(self) -> list[str]:
        """Each entry as C writes it."""
        indices = product(*map(range, self.dimensions))
        return [self.member + "".join(f"[{i}]" for i in index) for index in indices]

    @property
    def key(self) -> str:
        return self.source.partition(".")[2]


@dataclass(frozen=True)
class Condition:
    broken: str
    key: str
    stage: str


def _field(described: dict[str, Any]) -> Field:
    frozen: dict[str, Any] = {
        k: tuple(v) if isinstance(v, list) else v for k, v in described.items()
    }
    return Field(**frozen)


class Module:
    def __init__(self, files: dict[str, str], sources: dict[str, str]) -> None:
        manifest = json.loads(next(text for name, text in files.items() if name.endswith(".json")))
        self.files = files
        self.sources = sources  # the user's files that it was derived from, with their digests
        self.digest = digest(json.dumps(files).encode())
        self.name: str = manifest["name"]
        self.kind: str = manifest["kind"]
        self.doc: str = manifest["doc"]
        self.prefix: str = manifest["prefix"]
        self.counts: tuple[int, int] = (manifest["actuators"], manifest["masses"])
        self.options: dict[str, list[str]] = manifest["options"]
        self.operations: int = manifest["operations"]
        self.conditions = [Condition(**condition) for condition in manifest["conditions"]]
        self.fields = list(map(_field, manifest["fields"]))
        self.named = {field.name: field for field in self.fields if field.name}
        self.records = [self.named[name] for name in manifest["records"]]
        self.states = [field for field in self.fields if field.role == "state"]
        self.keys = [f for f in self.fields if f.source.startswith(f"{self.kind}.") and not f.order]

    def rate_of(self, name: str) -> Field:
        return next(field for field in self.fields if field.rate_of == name)

    def is_fresh(self) -> bool:
        return all(file_digest(Path(file)) == known for file, known in self.sources.items())


@cache
def built_in_names(kind: str = "") -> list[str]:
    files = (disk.ROOT / "derive" / "laws").glob("[!_]*.py")
    names = sorted(file.stem.replace("_", "-") for file in files)
    return [name for name in names if not kind or generated_module(name).kind == kind]


@cache
def generated_module(name: str) -> Module:
    stem = name.replace("-", "_")
    files = (f"{stem}_core.h", f"{stem}_core.c", f"{stem}.json")
    try:
        return Module({file: (GENERATED / file).read_text(encoding="utf-8") for file in files}, {})
    except FileNotFoundError:
        raise SlewgenError(f"{GENERATED} has no code for {name}; run `slewgen generate`") from None


def find_law(law: str | Path | Law, folder: Path = Path(), kind: str = "") -> str | Path | Law:
    """A built-in's proper name, or the path of a law file."""
    if not isinstance(law, (str, Path)):
        return law
    if isinstance(law, str) and (name := match(law, built_in_names())):
        return name
    text = str(law).strip()
    if not text.lower().endswith(".py"):
        files = [file.name for file in folder.glob("*.py") if file.stem == Path(text).stem]
        hint = f"did you mean {files[0]}?" if files else suggestion(text, built_in_names(kind))
        raise SlewgenError(f"{text!r} is neither a .py file nor a built-in {kind or 'law'}; {hint}")
    return existing_file(text, folder)


def existing_file(name: str, folder: Path) -> Path:
    """A file named in a scenario, where the name may have been written on Windows."""
    for spelling in (name, name.replace("\\", "/")):
        try:
            if (folder / spelling).is_file():
                return folder / spelling
        except OSError:
            break
    raise SlewgenError(f"there is no file {folder / name}")


def law_module(law: str | Path | Law, layout: Layout | None) -> Module:
    """Without a layout, the law has the one that its decorator gives."""
    if isinstance(law, str) and layout:
        shipped = generated_module(law)
        defaults = {key: choices[0] for key, choices in shipped.options.items()}
        chosen = tuple(
            option for option in layout.options if defaults.get(option[0], option[1]) != option[1]
        )
        layout = layout._replace(options=chosen)
        if layout == Layout(*shipped.counts):
            return shipped
    if not isinstance(law, (str, Path)):
        return Module(**_emitted(law, layout))
    identity = str(law.resolve()) if isinstance(law, Path) else law
    name = f"{disk.key_of(identity, layout)}.json"

    def make(path: Path) -> None:
        path.write_text(json.dumps(_emitted(law, layout)))

    return _read(disk.fetch(name, make, fresh=lambda path: _read(path).is_fresh()))


@cache
def plant_module(layout: Layout) -> Module:
    if layout == Layout(*generated_module("dynamics").counts):
        return generated_module("dynamics")

    def make(path: Path) -> None:
        from ...derive.emit import files, module
        from ...derive.plant.dynamics import dynamics

        emitted = files.core_files(module.Module(dynamics(layout)))
        path.write_text(json.dumps({"files": emitted, "sources": {}}))

    return _read(disk.fetch(f"{disk.key_of('dynamics', layout)}.json", make))


@contextmanager
def law_errors() -> Iterator[None]:
    """Report an author's mistakes as any other bad input."""
    from ...derive import LawError

    try:
        yield
    except LawError as error:
        raise SlewgenError(str(error)) from error


def derived(law: str | Path | Law, layout: Layout | None = None) -> Loaded:
    """The symbolic form. This is what imports SymPy."""
    from ...derive.model.loading import load

    with law_errors():
        return load(law, layout)


def module_of(blueprint: Blueprint) -> Module:
    return Module(_core_files(blueprint), {})


def _emitted(law: str | Path | Law, layout: Layout | None) -> dict[str, Any]:
    loaded = derived(law, layout)
    sources = {str(file): file_digest(file) for file in loaded.sources}
    return {"files": _core_files(loaded.blueprint), "sources": sources}


def _core_files(blueprint: Blueprint) -> dict[str, str]:
    from ...derive.emit import files, module

    with law_errors():
        return files.core_files(module.Module(blueprint, prefix=f"own_{blueprint.kind}"))


def _read(path: Path) -> Module:
    return _parsed(path.read_text())


@lru_cache(maxsize=32)
def _parsed(text: str) -> Module:
    return Module(**json.loads(text))
