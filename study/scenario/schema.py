"""The tables and keys of format 1. They are a public interface: add to them, never rename one."""

from functools import lru_cache
from typing import Annotated, Any

from pydantic import BaseModel, ConfigDict, Field, PlainValidator, ValidationInfo, create_model

from ...derive.layout import ACTUATOR_KINDS
from ..modules.module import Field as Key
from ..modules.module import Module, Part
from . import limits, reference
from . import values as v

FORMAT = 1
STATISTICS = ("extremes", "mean", "rms")  # each at the power of the signal that it sums
_ZERO = (0, 0, 0)
_IDENTITY = {"x": 0, "y": 0, "z": 0, "w": 1}


def key(reader: v.Reader, default: Any = ..., name: str | None = None) -> Any:
    """A key that is required, has a default as a user would write it, or is optional (None)."""

    def validate(value: Any, info: ValidationInfo) -> None:
        """Keep what is read under its dotted key, even if other keys of the table are wrong."""
        assert info.context is not None
        context, table = info.context
        if value is not None:
            context.key = f"{table}.{name or info.field_name}"
            read = reader(list(value) if isinstance(value, tuple) else value, context)
            context.values[context.key] = read if isinstance(read, list) else [read]

    return Annotated[Any, PlainValidator(validate)], Field(
        default, alias=name, validate_default=True
    )


def _table(name: str, /, **keys: Any) -> type[BaseModel]:
    return create_model(name, __config__=ConfigDict(extra="forbid", defer_build=True), **keys)


_positive, _nonnegative = v.signed("positive"), v.signed("nonnegative")
_vector, _signals = v.entries(v.number, 3), v.entries(v.signal, 3)

TABLES = {
    "simulation": _table(
        "simulation",
        duration=key(v.uniform(_positive)),
        step=key(v.uniform(_positive)),
        control_period=key(v.uniform(_positive), None),
        command_delay=key(v.uniform(_nonnegative), 0),
        record_period=key(v.uniform(_positive), None),
        seed=key(v.whole(0, 2**63 - 1), 0),
        case=key(v.whole(0, limits.CASES), 0),
    ),
    "spacecraft": _table(
        "spacecraft",
        inertia=key(v.symmetric(v.number)),
        true_inertia=key(v.symmetric(v.number), None),
        attitude=key(v.quaternion, _IDENTITY),
        keep_sign=key(v.choice("true", "false"), False),
        rate=key(_vector, _ZERO),
    ),
    "moving_mass": _table(
        "moving_mass",
        mass=key(_nonnegative),
        true_mass=key(_nonnegative, None),
        position=key(_signals),
    ),
    "actuator": _table(
        "actuator",
        kind=key(v.choice(*ACTUATOR_KINDS), "torque"),
        lag=key(_nonnegative, 0),
        axis=key(_vector),
        true_axis=key(_vector, None),
        limit=key(_positive, None),
        saturation=key(v.choice("clip", "tanh"), "clip"),
        min_torque=key(_nonnegative, 0),
        effectiveness=key(v.health, 1),
        true_effectiveness=key(v.health, None),
        true_effectiveness_noise=key(_nonnegative, 0),
        true_bias=key(v.signal, 0),
    ),
    "reference": _table(
        "reference",
        attitude=key(reference.attitude, _IDENTITY),
        rate=key(_signals, _ZERO),
        frame=key(v.choice("inertial", "lvlh"), "inertial"),
    ),
    # These four, and the actuators, have the keys of their parts too: see `with_keys_of`.
    "mode": _table("mode"),
    "orbit": _table("orbit", altitude=key(v.number, None), semi_major_axis=key(_positive, None)),
    "field": _table("field"),
    "part": _table(
        "part",
        name=key(lambda value, _: value),
        actuator=key(v.whole(1, limits.REPEATED_TABLES["actuator"]), None),
    ),
    "disturbance": _table(
        "disturbance", true_torque=key(_signals, _ZERO), torque=key(_signals, _ZERO)
    ),
    "sensors": _table(
        "sensors",
        attitude_noise=key(_nonnegative, 0),
        attitude_period=key(v.uniform(_positive), None),
        gyro_noise=key(_nonnegative, 0),
        gyro_bias=key(_vector, _ZERO),
        gyro_bias_walk=key(_nonnegative, 0),
    ),
    "bounds": _table(
        "bounds",
        **{
            f"rho_{name}": key(_nonnegative)
            for name in ("q", "w", "J", "v", "a", "d", "d_hat", "E")
        },
        lambda_min=key(_positive),
        lambda_max=key(_positive),
        tolerance=key(_positive),
    ),
    "requirement": _table(
        "requirement",
        signal=key(v.text),
        of=key(v.choice(*STATISTICS), "extremes"),
        min=key(v.number, None),
        max=key(v.number, None),
        start=key(v.uniform(v.number), None, name="from"),
        until=key(v.uniform(v.number), None),
    ),
    "campaign": _table(
        "campaign", cases=key(v.whole(1, limits.CASES), 1), vary=key(lambda value, _: value, None)
    ),
}
TOP_KEYS = ("format", "title", "parameters", "law", "observer", *TABLES)
WHEEL_KEYS = ("spin_inertia", "speed", "viscous", "coulomb", "max_speed")  # for a hint
DISTRIBUTIONS = ("values", "uniform", "normal", "rotation")
DEFAULT_ACTUATORS = ({"axis": [1, 0, 0]}, {"axis": [0, 1, 0]}, {"axis": [0, 0, 1]})


def keys_of(model: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in model.model_fields.items()]


@lru_cache(maxsize=32)
def gains_of(module: Module) -> type[BaseModel]:
    """The keys of a `[law]` or `[observer]` table. Any text may be a key, so they go by alias."""
    keys = [key(lambda value, _: value, name="name")]
    keys += _keys(module.options, [(each.key, each) for each in module.keys])
    return _table(module.kind, **{f"key_{number}": each for number, each in enumerate(keys)})


@lru_cache(maxsize=256)
def with_keys_of(table: str, *parts: Part) -> type[BaseModel]:
    """A table, with the keys of the parts that it holds."""
    base, keys = TABLES[table], []
    for part in parts:
        own = [(each.key_in(part.place), each) for each in part.keys]
        keys += _keys(part.options, [pair for pair in own if pair[0] not in keys_of(base)])
    named = {f"key_{number}": each for number, each in enumerate(keys)}
    return create_model(table, __base__=base, **named) if keys else base


def _keys(options: dict[str, list[str]], fields: list[tuple[str, Key]]) -> list[Any]:
    keys = [key(v.choice(*choices), choices[0], name) for name, choices in options.items()]
    for name, field in fields:
        if field.yields and (field.secret or field.default is not None):
            default = None  # a part's is filled in afterwards: it may be infinite, or its twin
        else:
            default = ... if field.default is None else field.default
        keys.append(key(_reader(field), default, name))
    return keys


def _reader(field: Key) -> v.Reader:
    one = v.signal if field.role == "input" else v.signed(field.sign)
    if field.unit_norm:
        return v.quaternion
    if field.symmetric and field.sign:
        return v.definite(field.sign)
    if field.symmetric:
        return v.symmetric(one, spread=True)
    if len(field.dimensions) == 2:
        return v.matrix(one, field.dimensions[0], field.dimensions[1], spread=True)
    is_a_direction = field.yields and field.labels[0].endswith("_x")  # of a part
    return (
        v.entries(one, field.dimensions[0], spread=not is_a_direction) if field.dimensions else one
    )
