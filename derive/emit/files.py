"""The files of one module, and of the whole `generated/` folder."""

import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import jinja2

from ..language.blueprint import Blueprint
from ..language.regressors import regressors
from ..model.loading import built_in, built_in_names, load
from ..plant.dynamics import dynamics
from .manifest import manifest
from .module import Module
from .names import comment_text

TEMPLATES = Path(__file__).parent / "templates"
_SUPPORT = ("slewgen_real.h", "slewgen_math.h", "arrays.pxi")
_FLAGSHIP = "cone-nussbaum"  # the plant and the regressors are generated for its layout


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters.update(comment=comment_text, repr=repr)
    return environment


def render(template: str | Path, **values: Any) -> str:
    """One of the templates here by name, or any other by its path."""
    if isinstance(template, Path):
        return _environment().from_string(template.read_text()).render(**values)
    return _environment().get_template(f"{template}.jinja").render(**values)


def core_files(module: Module) -> dict[str, str]:
    """What a simulation needs: the C, and the manifest."""
    described = manifest(module)
    fields = ",\n".join(f"  {json.dumps(field)}" for field in described.pop("fields"))
    head = json.dumps(described, indent=1).removesuffix("\n}")
    return {
        f"{module.prefix}_core.h": render("core.h", module=module),
        f"{module.prefix}_core.c": render("core.c", module=module),
        f"{module.prefix}.json": f'{head},\n "fields": [\n{fields}\n ]\n}}\n',
    }


def module_files(blueprint: Blueprint) -> dict[str, str]:
    """All that it takes to build a Python module for one blueprint."""
    module = Module(blueprint)
    return {
        **core_files(module),
        f"{module.prefix}.pyx": render("module.pyx", module=module),
        f"{module.prefix}.pyi": render("module.pyi", module=module),
        **{name: (TEMPLATES / name).read_text() for name in _SUPPORT},
    }


def built_in_blueprints() -> Iterator[Blueprint]:
    layout = built_in(_FLAGSHIP).layout
    yield dynamics(layout)
    yield regressors(layout)
    for name in built_in_names():
        yield load(name).blueprint


def generated_folder() -> dict[str, str]:
    """Every file of `generated/`."""
    files = {"__init__.py": render("package.py"), "py.typed": ""}
    for blueprint in built_in_blueprints():
        files |= module_files(blueprint)
    return files
