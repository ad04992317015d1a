"""A module's interface as plain data, so that running it needs no SymPy."""

from typing import Any

from ..graph.nodes import Node, Stage, walk
from .module import Field, Module

_STAGES = {Stage.LITERAL: "setup", Stage.SETUP: "setup", Stage.TIME: "time", Stage.STATE: "state"}


def manifest(module: Module) -> dict[str, Any]:
    blueprint = module.blueprint
    conditions = zip(blueprint.conditions, module.checks, strict=True)
    in_time = [node for node in module.checks if node.stage is Stage.TIME]
    return {
        "name": blueprint.name,
        "kind": blueprint.kind,
        "doc": blueprint.doc,
        "prefix": module.prefix,
        "actuators": blueprint.layout.actuators,
        "masses": blueprint.layout.masses,
        "options": blueprint.options,
        "records": [quantity.name for quantity in blueprint.records if quantity.nodes],
        "operations": module.functions["evaluate"].operations,
        "conditions": [
            {"broken": condition.broken, "key": condition.key, "stage": _STAGES[node.stage]}
            for condition, node in conditions
        ],
        "fields": [
            *(
                _describe(module, struct, field)
                for struct in module.structs
                for field in module.structs[struct]
            ),
            {"struct": "timed", "member": "fault", "needs": _sources(in_time), "read": [0]},
        ],
    }


def _describe(module: Module, struct: str, field: Field) -> dict[str, Any]:
    """What is empty is left out."""
    details: dict[str, Any] = {"struct": struct, "member": field.member}
    if quantity := field.quantity:
        details |= {
            "name": quantity.name,
            "role": quantity.role.value,
            "dimensions": quantity.dimensions,
            "labels": quantity.labels,
            "symmetric": quantity.shape == "symmetric",
            "rate_of": quantity.rate_of and quantity.rate_of.name,
        }
        for name in ("unit", "doc", "source", "order", "sign", "unit_norm", "secret"):
            details[name] = getattr(quantity, name)
    if struct == "timed":
        details["needs"] = _sources(field.nodes)
        places = enumerate(place for place, _ in field.entries)
        details["read"] = [
            i for i, place in places if (struct, place) in module.read_at_every_stage
        ]
    details = {key: value for key, value in details.items() if value}
    if quantity and quantity.default is not None:
        details["default"] = quantity.default
    return details


def _sources(nodes: list[Node]) -> list[str]:
    return sorted({node.value.quantity.source for node in walk(nodes) if node.op == "variable"})
