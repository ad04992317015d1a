"""Finding laws: built in, or in a user's file as it is on disk at this moment."""

import importlib
from dataclasses import dataclass
from pathlib import Path

from ..language.blueprint import Blueprint
from ..language.user_files import opened, the_one
from ..layout import Layout
from ..plant.part import PartDefinition
from .definition import Law, derive

BUILT_IN_FOLDER = Path(__file__).parents[1] / "laws"


@dataclass(frozen=True)
class Loaded:
    blueprint: Blueprint
    sources: list[Path]  # the law's file, then the user's own modules that it imported


def built_in_names() -> list[str]:
    files = BUILT_IN_FOLDER.glob("[!_]*.py")
    return sorted(file.stem.replace("_", "-") for file in files)


def built_in(name: str) -> Law:
    module = importlib.import_module(f"..laws.{name.replace('-', '_')}", __package__)
    return the_one(Law, "law", module, name)


def is_a_part(file: Path) -> bool:
    with opened(file, []) as module:
        kinds = {type(value) for value in vars(module).values()}
    return PartDefinition in kinds and Law not in kinds


def load(law: str | Path | Law, layout: Layout | None = None, with_claims: bool = True) -> Loaded:
    """Derive a built-in (a name), a file (a Path) or a decorated function."""
    if not isinstance(law, Path):
        definition = built_in(law) if isinstance(law, str) else law
        return Loaded(derive(definition, layout, with_claims=with_claims), [])
    sources: list[Path] = []
    with opened(law, sources) as module:
        blueprint = derive(the_one(Law, "law", module, str(law)), layout, with_claims=with_claims)
    return Loaded(blueprint, sources)
