"""`slewgen list`: what is built in, and what one law takes and records."""

import tomllib
from pathlib import Path
from typing import Any

from ..base.errors import match
from ..modules import library
from ..scenario.scenario import BUNDLED, Resolver, bundled_names, load_scenario
from ..store.pages import Page, Table

_SIGNS = {"positive": "> 0", "nonnegative": ">= 0"}
_DEFINITE = {"positive": "positive definite", "nonnegative": "positive semidefinite"}


def describe(name: str | Path | None = None) -> dict[str, Any]:
    """The built-in laws and scenarios; or the keys and signals of one law, law file or scenario."""
    if name is None:
        laws = map(library.generated_module, library.built_in_names())
        files = {
            each: tomllib.loads((BUNDLED / f"{each}.toml").read_text(encoding="utf-8"))
            for each in bundled_names()
        }
        return {
            "laws": [
                {"name": law.name, "kind": law.kind, "summary": law.doc.partition("\n")[0]}
                for law in laws
            ],
            "scenarios": [
                {"name": key, "law": file["law"]["name"], "title": file["title"]}
                for key, file in files.items()
            ],
        }
    if match(str(name), bundled_names()) or str(name).lower().endswith(".toml"):
        experiment = Resolver(load_scenario(name)).experiment
        return _law(experiment.law.module) | {
            "signals": [
                {"name": k, "unit": unit, "doc": ""} for k, unit in experiment.signals.items()
            ]
        }
    law = library.find_law(name)
    return _law(
        library.generated_module(law) if isinstance(law, str) else library.law_module(law, None)
    )


def _law(module: library.Module) -> dict[str, Any]:
    keys = [
        {
            "name": f.key,
            "shape": list(f.dimensions),
            "symmetric": f.symmetric,
            "unit": f.unit,
            "range": f.sign,
            "default": f.default,
            "varies_in_time": f.role == "input",
            "doc": f.doc,
        }
        for f in module.keys
    ]
    return {
        "name": module.name,
        "kind": module.kind,
        "doc": module.doc,
        "keys": keys,
        "options": module.options,
        "signals": [
            {"name": label, "unit": f.unit, "doc": f.doc}
            for f in module.records
            for label in dict.fromkeys(f.labels)
        ],
        "domain": [condition.broken for condition in module.conditions],
    }


def catalogue_page(found: dict[str, Any]) -> Page:
    if "laws" in found:
        tables = [
            Table(key.capitalize(), list(found[key][0]), [list(row.values()) for row in found[key]])
            for key in found
        ]
        return Page("", tables=tables)
    keys = [
        (
            key["name"] + " (t)" * key["varies_in_time"],
            " x ".join(map(str, key["shape"])),
            key["unit"],
            (_DEFINITE if key["symmetric"] else _SIGNS).get(key["range"], ""),
            "required" if key["default"] is None else str(key["default"]),
            key["doc"],
        )
        for key in found["keys"]
    ]
    keys += [
        (name, "", "", ", ".join(choices), choices[0], "may bring keys of its own")
        for name, choices in found["options"].items()
    ]
    tables = [
        Table("Keys", ("key", "shape", "unit", "range", "default", "meaning"), keys),
        Table(
            "Recorded signals",
            ("signal", "unit", "meaning"),
            [list(each.values()) for each in found["signals"]],
        ),
        Table("Domain", ("a run stops, or is refused, if",), [(each,) for each in found["domain"]]),
    ]
    return Page(
        found["name"],
        notes=[" ".join(part.split()) for part in found["doc"].split("\n\n")],
        tables=tables,
    )
