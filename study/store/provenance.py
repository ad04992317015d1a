"""A scenario together with every file that it rests on, so that it can be rerun anywhere."""

from __future__ import annotations

import inspect
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import tomli_w

from ..base.errors import SlewgenError
from ..base.files import digest
from ..modules import library
from ..modules.cache import ROOT
from ..scenario import schema
from ..scenario.experiment import Stage
from ..scenario.scenario import Resolver

RESULT_FORMAT = 1
SCENARIO_FILE = "scenario.toml"


@dataclass(frozen=True)
class Provenance:
    """`files` holds the resolved scenario, the text of its law and observer, and its tables."""

    files: dict[str, bytes]
    law: str
    version: str

    def summary(self) -> dict[str, Any]:
        return {
            "format": RESULT_FORMAT,
            "slewgen": self.version,
            "law": self.law,
            "inputs": {name: digest(content) for name, content in self.files.items()},
        }


@cache
def version() -> str:
    from importlib.metadata import version

    return version("slewgen")


def provenance(resolved: Resolver) -> Provenance:
    """Taken when a run is made, since the user's files may change afterwards."""
    experiment = resolved.experiment
    if "provenance" not in experiment.prepared:
        tables: dict[str, Any] = {
            "format": schema.FORMAT,
            "title": resolved.scenario.title,
        } | resolved.scenario.tables()
        tables["format"] = schema.FORMAT
        files: dict[str, bytes] = {}
        for kind, stage in (("law", experiment.law), ("observer", experiment.observer)):
            if stage:
                tables[kind]["name"] = _add_law(files, kind, stage)
        _add_tables(files, tables, resolved.folder)
        _add_varied_laws(files, tables, resolved)
        files = {SCENARIO_FILE: tomli_w.dumps(tables).encode(), **files}
        experiment.prepared["provenance"] = Provenance(files, experiment.law.module.name, version())
    return experiment.prepared["provenance"]


def _add_law(files: dict[str, bytes], folder: str, stage: Stage) -> str:
    """Returns what the scenario now calls it."""
    if isinstance(stage.origin, str):
        files[f"{folder}/{stage.origin.replace('-', '_')}.py"] = built_in_text(
            stage.origin
        ).encode()
        return stage.origin
    if not isinstance(stage.origin, Path):
        files[f"{folder}/{stage.module.name}.py"] = _function_text(stage.origin.function).encode()
        return f"{folder}/{stage.module.name}.py"
    law, *imported = map(Path, stage.module.sources)
    files[f"{folder}/{law.name}"] = law.read_bytes()
    for module in imported:
        # Beside the law, under the name by which it is imported.
        root = module.parent
        while (root / "__init__.py").exists():
            root = root.parent
        root = law.parent if module.is_relative_to(law.parent) else root
        files[f"{folder}/{module.relative_to(root).as_posix()}"] = module.read_bytes()
    return f"{folder}/{law.name}"


def _function_text(function: Any) -> str:
    """A law from a script or a notebook may need its other imports added before it reruns."""
    try:
        text = inspect.cleandoc("\n" + inspect.getsource(function))
    except OSError:
        text = f"# Python did not keep the text of {function.__name__}."
    return f"import sympy as sp\n\nfrom slewgen.derive import *\n\n\n{text}\n"


@cache
def built_in_text(name: str) -> str:
    """A built-in law as one file that stands alone, with what it shares with others written in."""
    folder = ROOT / "derive" / "laws"
    lines = []
    for line in (folder / f"{name.replace('-', '_')}.py").read_text(encoding="utf-8").splitlines():
        shared = line.split()[1][1:] if line.startswith("from ._") else ""
        lines.append(
            (folder / f"{shared}.py").read_text(encoding="utf-8").rstrip() if shared else line
        )
    return "\n".join(lines) + "\n"


def _add_tables(files: dict[str, bytes], value: Any, folder: Path) -> None:
    if isinstance(value, dict) and "column" in value and isinstance(value.get("table"), str):
        path = library.existing_file(value["table"].strip(), folder)
        content, name = path.read_bytes(), f"tables/{path.name}"
        if files.get(name, content) != content:
            name = f"tables/{digest(content)[:8]}-{path.name}"
        files[name], value["table"] = content, name
    elif isinstance(value, (dict, list)):
        for item in value.values() if isinstance(value, dict) else value:
            _add_tables(files, item, folder)


def _add_varied_laws(files: dict[str, bytes], tables: dict[str, Any], resolved: Resolver) -> None:
    """A campaign may vary the law itself."""
    layout = resolved.experiment.law.layout
    written = tables.get("campaign", {}).get("vary", {}).values()
    for variation, entry in zip(resolved.plan.variations, written, strict=True):
        if variation.key in ("law.name", "observer.name"):
            for i, name in enumerate(entry.get("values", [])):
                try:
                    origin = library.find_law(name, resolved.folder)
                    module = library.law_module(origin, layout)
                except SlewgenError:
                    continue  # only a campaign needs it, and says what is wrong
                entry["values"][i] = _add_law(
                    files, f"{module.kind}_{i + 1}", Stage(module, origin, layout)
                )
