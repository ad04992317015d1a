"""The exported C, compiled and called from Python."""

from __future__ import annotations

import ctypes
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...runtime.kernel import Array
from ..base.errors import SlewgenError, suggestion
from ..kernel.compiler import compiler
from ..modules import cache
from ..scenario.scenario import Changes, Resolver, Scenario, load_scenario
from .interface import TEMPLATES, Interface

_NOT_UNIT_LENGTH = 4  # as in templates/flight.h.jinja


class Controller:
    """A scenario's law and observer, with their gains, for a loop of your own.

    Call `step` every `period` seconds. `inputs` gives the name and shape of each of its arguments.
    """

    def __init__(self, scenario: Scenario | str | Path, changes: Changes = ()) -> None:
        from ...derive.emit.rendering import render

        resolved = Resolver(load_scenario(scenario, changes))
        self._api = api = Interface(resolved, "flight", "double")
        self._conditions = resolved.experiment.conditions
        self.period: float = api.period
        self.inputs: dict[str, tuple[int, ...]] = {
            member.name: member.dimensions for member in api.inputs
        }

        files = api.files() | {
            "controller.c": render(TEMPLATES / "controller.c.jinja", name=api.name)
        }
        cc = compiler()
        name = f"{cache.key_of(files, cc.identity)}.so"
        self._library = ctypes.CDLL(
            str(cache.fetch(name, lambda path: cc.build(files, [["-O1", "controller.c"]], path)))
        )
        size = ctypes.c_int.in_dll(self._library, "controller_size").value
        self._memory = (ctypes.c_double * (size // 8 + 1))()
        self.reset()

    @property
    def states(self) -> dict[str, Array]:
        """The states of the law and the observer, as the last step left them."""
        sizes = np.cumsum([member.size for member in self._api.states], dtype=int)
        parts = np.split(np.array(self._memory), sizes)
        return {
            member.name: part.reshape(member.dimensions)
            for member, part in zip(self._api.states, parts, strict=False)
        }

    def reset(self) -> None:
        """Start again: the next step sets the states to their initial values."""
        self._check(self._library.controller_init(self._memory))

    def step(self, **inputs: ArrayLike) -> Array:
        """The commands; SlewgenError outside the domain. Quaternions are x, y, z, w."""
        if unknown := inputs.keys() - self.inputs.keys():
            raise TypeError(
                f"step has no input {min(unknown)}; {suggestion(min(unknown), self.inputs)}"
            )
        if missing := [name for name in self.inputs if name not in inputs]:
            raise TypeError(f"step also needs {', '.join(missing)}")
        arrays = [_array(inputs[name], shape) for name, shape in self.inputs.items()]
        for array, (name, shape) in zip(arrays, self.inputs.items(), strict=True):
            if array.shape != shape:
                raise ValueError(f"{name} must have the shape {shape}, not {array.shape}")
        given, command = (
            np.concatenate([array.ravel() for array in arrays]),
            np.empty(self._api.actuators),
        )
        status = self._library.controller_step(self._memory, given.ctypes, command.ctypes)
        if status == _NOT_UNIT_LENGTH:
            named = dict(zip(self.inputs, arrays, strict=True))
            lengths = {name: np.linalg.norm(named[name]) for name in self._api.quaternions}
            name = max(lengths, key=lambda each: abs(lengths[each] - 1))
            raise SlewgenError(
                f"the quaternion {name} has a norm of {lengths[name]:.6g}; it must have unit "
                "length, to within 1%"
            )
        self._check(status)
        return command

    def _check(self, status: int) -> None:
        if status:
            code = self._library.controller_broken(self._memory)
            raise SlewgenError(
                self._conditions[code - 1].broken if code else "an input or a result is not finite"
            )


def _array(value: Any, shape: tuple[int, ...]) -> Array:
    """Also from SciPy's Rotation, and from a column."""
    array = np.asarray(value.as_quat() if hasattr(value, "as_quat") else value, float)
    return array[:, 0] if len(shape) == 1 and array.shape == (*shape, 1) else array
