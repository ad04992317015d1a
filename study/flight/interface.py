"""What an exported law takes and keeps, and its C."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...derive.layout import LAST_COMMAND, PERIOD
from ...runtime.kernel import C_FOLDER
from ..base.errors import SlewgenError
from ..modules import library
from ..modules.module import Field
from ..scenario.scenario import Resolver
from ..store.provenance import version

TEMPLATES = Path(__file__).parent / "templates"
PRECISIONS: dict[str, Any] = {"double": np.float64, "single": np.float32}
# What every step is given. The simulator's `measurement` has them under the same names.
_MEASURED = (
    ("attitude", (4,), "(x, y, z, w) body axes in the inertial frame, as measured"),
    ("rate", (3,), "[rad/s] in body axes, as measured"),
    ("reference_attitude", (4,), "(x, y, z, w) reference axes in the inertial frame"),
)
_MACROS = {
    "Arduino.h": r"B[01]{1,8}|A(\d|1[0-5])|D(\d|1[0-5])|(HALF_|TWO_)?PI|DEG_TO_RAD|RAD_TO_DEG"
    r"|EULER|HIGH|LOW|INPUT|OUTPUT|DEFAULT|INTERNAL|EXTERNAL|SERIAL|DISPLAY|CHANGE|RISING"
    r"|FALLING|BIN|OCT|DEC|HEX|SS|SP|SDA|SCL|SCK|MOSI|MISO|ADC|P[A-L][0-7]",
    "complex.h": "I",
    "termios.h": r"B(0|50|75|150|200|300|600)|CS[5-8]|VMIN|VTIME|ECHO",
    "windows.h": "near|far|small|IN|OUT|ERROR",
}


@dataclass(frozen=True)
class Member:
    """A member of a public struct, and the field of the law or observer that it stands for."""

    name: str
    dimensions: tuple[int, ...]
    comment: str
    role: str = ""
    field: Any = None

    @property
    def declarator(self) -> str:
        return self.name + "".join(f"[{size}]" for size in self.dimensions)

    @property
    def unit(self) -> str:
        stated = re.match(r"\[(.*?)\]", self.comment)
        return self.field.quantity.unit if self.field else stated[1] if stated else ""

    @property
    def size(self) -> int:
        return math.prod(self.dimensions)

    @property
    def places(self) -> list[str]:
        return Field("", self.name, dimensions=self.dimensions).places

    @property
    def pairs(self) -> list[tuple[str, str]]:
        """Each entry, here and in the field."""
        return list(zip(self.places, (place for place, _ in self.field.entries), strict=True))


class Interface:
    def __init__(self, resolved: Resolver, name: str | None, precision: str) -> None:
        from ...derive.emit.module import Module
        from ...derive.emit.names import c_name

        experiment, grid = resolved.experiment, resolved.experiment.grid
        if precision not in PRECISIONS:
            raise SlewgenError(f"the precision is double or single, not {precision!r}")
        self.name = name or c_name(experiment.law.module.name).rstrip("_")
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", self.name) or self.name.split("_")[0] in (
            "real",
            "slewgen",
        ):
            raise SlewgenError(
                f"{self.name!r} cannot start C names here; give a --name of letters, digits and _"
            )
        self.precision = precision
        self.keeps_sign = experiment.values["spacecraft.keep_sign"] == ["true"]
        self.period = grid.period
        self.actuators = experiment.plant.counts[0]
        self.units = units = [experiment.signals[f"command_{n + 1}"] for n in range(self.actuators)]
        self.command_units = f"[{', '.join(units if len(set(units)) > 1 else units[:1])}]"
        self._resolved = resolved
        self.modules: dict[str, Any] = {}
        for role, stage in (("observer", experiment.observer), ("law", experiment.law)):
            if stage:
                # In flight a mass may be anywhere, whatever this scenario does with it.
                blueprint = library.derived(
                    stage.origin, stage.layout._replace(zero_coordinates=())
                ).blueprint
                with library.law_errors():
                    self.modules[role] = Module(blueprint, f"{self.name}_{role}", trace=False)
        constants = self._members("parameter")
        self.periods = [each for each in constants if each.field.quantity.source == PERIOD]
        self.parameters = [each for each in constants if each not in self.periods]
        self.states = self._members("state")
        self.inputs = [Member("t", (), "[s] time"), *(Member(*each) for each in _MEASURED)]
        self.inputs += [
            each for each in self._members("input") if each.field.quantity.source != "t"
        ]
        self.inputs += [each for each in self._members("measured") if each.field.quantity.source]

    @property
    def quaternions(self) -> list[str]:
        """The inputs that must have unit length. A rate damper reads neither."""
        read = {
            field.quantity.name
            for module in self.modules.values()
            for field in module.structs["state"]
            if field.quantity and field.quantity.role == "measured"
        }
        return [name for name in ("attitude", "reference_attitude") if read & {name, "q_error"}]

    def next_values(self, state: Member) -> list[str]:
        """The C of each entry, a period later."""
        quantity, role = state.field.quantity, state.role
        if quantity.source == LAST_COMMAND:
            return [f"law_outputs.command[{i}]" for i in range(self.actuators)]
        outputs = self.modules[role].structs["outputs"]
        update = next(x for x in outputs if quantity in (x.quantity.rate_of, x.quantity.next_of))
        given = [f"{role}_outputs.{place}" for place, _ in update.entries]
        return (
            given
            if quantity.held
            else [
                f"{role}_state.{place} + controller->control_period * {rate}"
                for (_, place), rate in zip(state.pairs, given, strict=True)
            ]
        )

    def clashes(self) -> list[str]:
        """A warning for each name in the header that common headers define as a macro."""
        members = [member.name for member in self.parameters + self.inputs + self.states]
        members += [
            f.member for module in self.modules.values() for f in module.structs["constants"]
        ]
        return [
            f"{name} is a macro in {owner}, and {self.name}.h would not compile after that; "
            "rename it in the law"
            for name in dict.fromkeys(members)
            for owner, macros in _MACROS.items()
            if re.fullmatch(macros, name)
        ]

    def _members(self, kind: str) -> list[Member]:
        members: list[Member] = []
        for role, module in reversed(self.modules.items()):
            for field in (field for fields in module.structs.values() for field in fields):
                if field.quantity and field.quantity.role == kind:
                    name = field.member if role == "law" else f"observer_{field.member}"
                    members.append(Member(name, field.dimensions, field.comment, role, field))
        return members

    def files(self) -> dict[str, str]:
        from ...derive.emit import rendering

        context = {
            "api": self,
            "name": self.name,
            "NAME": self.name.upper(),
            "title": self._resolved.scenario.title,
            "version": version(),
            "single": self.precision == "single",
            "literal": self.literal,
            "defaults": [self._initialiser(self.default(p)) for p in self.parameters],
        }
        return {
            f"{self.name}.h": rendering.render(TEMPLATES / "flight.h.jinja", **context),
            f"{self.name}.c": rendering.render(TEMPLATES / "flight.c.jinja", **context),
            "slewgen_math.h": (rendering.TEMPLATES / "slewgen_math.h").read_text(),
            "slewgen_quaternion.h": (C_FOLDER / "quaternion.h").read_text(),
        }

    def default(self, parameter: Member) -> np.ndarray:
        value = self._resolved.experiment.values[parameter.field.quantity.source]
        return np.reshape(np.array(value, float), parameter.dimensions)

    def literal(self, value: float) -> str:
        with np.errstate(over="ignore"):
            rounded = PRECISIONS[self.precision](value)
        if math.isinf(value):
            return "INFINITY"
        if math.isinf(rounded) or (value and not rounded):
            raise SlewgenError(
                f"the number {value:g} is beyond the range of single precision; export in double"
            )
        return str(rounded) + "f" * (self.precision == "single")

    def _initialiser(self, value: np.ndarray) -> str:
        return (
            "{" + ", ".join(map(self._initialiser, value)) + "}"
            if np.ndim(value)
            else self.literal(float(value))
        )
