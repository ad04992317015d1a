"""The spacecraft as a law's author sees it."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..graph.algebra import Expr, Matrix, Quaternion, positive_definite
from ..graph.errors import LawError
from ..language.blueprint import Blueprint
from ..language.claims import Hypothesis, assume, lower_hypothesis
from ..language.system import System
from ..plant.body import Hardware, Properties, Response
from ..plant.kinematics import Motion, Reference
from .allocation import pseudo_inverse

IMPERFECT_SENSING = Hypothesis("the law sees any attitude and rate, not necessarily the true ones")


class Truth(Motion, Properties, Response):
    """`m.true`: the spacecraft as it really is. Only claims and recorded signals may use it.

    It has the twins of the model's motion and properties, and also `bias`, `saturated`, `applied`
    (one for each actuator) and `torque` (all that acts on the body).
    """

    def __init__(
        self, blueprint: Blueprint, reference: Reference, hardware: Hardware, command: Matrix
    ) -> None:
        workspace = blueprint.workspace
        Motion.__init__(self, workspace, reference, true=True)
        Properties.__init__(self, workspace, blueprint.layout, hardware, true=True)
        Response.__init__(self, workspace, hardware, self, self.rate, command)
        workspace.declare_rate("true_rate", self.acceleration)


class Model(System, Motion, Properties):
    """What a law is handed. Vectors are SymPy columns in body axes, unless said otherwise.

    Motion, as sensed: `q_error`, `attitude`, `rate`, `rate_error`, `reference_rate_in_body`,
    `cone`, `reference_attitude`, `reference_rate` (in reference axes).

    Properties, as told: `inertia` (with the moving masses), `fixed_inertia`, `masses`,
    `mass_positions`, `axes` (3 x `actuators`), `effectiveness`, `disturbance`.

    Hypotheses for claims: `ideal_plant`, `known_inertia`, `ideal_actuators`, `unsaturated`,
    `aligned_actuators`, `healthy_actuators`, `imperfect_sensing`.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        System.__init__(self, blueprint)
        workspace, layout = blueprint.workspace, blueprint.layout
        reference = Reference(workspace)
        self._hardware = Hardware(workspace, layout)
        Motion.__init__(self, workspace, reference, true=False)
        Properties.__init__(self, workspace, layout, self._hardware, true=False)
        self.actuators: int = layout.actuators
        self.mass_positions: list[Matrix] = self._hardware.mass_positions
        self.reference_attitude: Quaternion = reference.attitude
        self.reference_rate: Matrix = reference.rate

        command = workspace.promise(
            "command", layout.actuators, unit="N m", doc="before saturation"
        )
        blueprint.outputs.append(command)
        self._command: Matrix = workspace.value_of(command)
        self.true = Truth(blueprint, reference, self._hardware, self._command)
        acceleration = workspace.promise_rate(workspace.quantities["rate"], secret=True)
        workspace.fulfil(acceleration, workspace.ddt(self.true.rate))
        workspace.pair_with_the_truth(*Motion.NAMES)
        for name in ("q_error", "rate", "reference_rate_in_body"):
            blueprint.rates_as_seen.update(workspace.quantities[f"{name}_dot"].nodes)
        self._state_hypotheses()
        self._state_ranges()

    def torque(
        self, torque: Matrix, allocation: Callable[[Model], Matrix] = pseudo_inverse
    ) -> Matrix:
        """Command a body torque. Returns the actuators' commands."""
        self._workspace.nodes(torque, "vector", "the torque")
        wanted = self.let("wanted_torque", torque, "in body axes", unit="N m")
        return self.command(allocation(self) * wanted)

    def command(self, commands: Matrix) -> Matrix:
        """Command each actuator. Returns the commands by name."""
        (command,) = self._blueprint.outputs
        self._workspace.fulfil(command, commands)
        return self._command

    def saturate(self, commands: Matrix) -> Matrix:
        """What each actuator's limit and least torque make of its command."""
        self._workspace.nodes(commands, self.actuators, "the commands")
        return self._hardware.saturate(commands)

    def _state_hypotheses(self) -> None:
        true, hardware, u = self.true, self._hardware, self._command
        self.imperfect_sensing = IMPERFECT_SENSING
        self.known_inertia = assume(
            "the told inertia and masses are the true ones",
            {true.fixed_inertia: self.fixed_inertia, true.masses: self.masses},
        )
        within = [(x <= limit) & (x >= -limit) for x, limit in zip(u, hardware.limit, strict=True)]
        faults = {
            "saturates": within,
            "saturates with a tanh": hardware.smooth,
            "has a dead band": hardware.min_torque,
        }
        self.unsaturated = Hypothesis(
            "no actuator saturates or has a dead band",
            ({hardware.smooth: 0, hardware.min_torque: 0}, *within),
            {
                part: f"actuator {number} {fault}"
                for fault, parts in faults.items()
                for number, part in enumerate(parts, 1)
            },
        )
        self.aligned_actuators = assume(
            "the actuators lie on their told axes and have no bias",
            {true.axes: self.axes, true.bias: 0},
        )
        self.healthy_actuators = assume(
            "every actuator is healthy, and known to be",
            {true.effectiveness: 1, self.effectiveness: 1},
        )
        undisturbed = assume("there is no disturbance", {true.disturbance: 0, self.disturbance: 0})
        self.ideal_actuators = (self.unsaturated, self.aligned_actuators, self.healthy_actuators)
        self.ideal_plant = (self.known_inertia, *self.ideal_actuators, undisturbed)

        sensing = assume(
            "the law runs continuously and sees the true attitude and rate",
            {true.q_error: self.q_error, true.rate: self.rate},
        )
        physical = assume("the true inertia is positive definite", positive_definite(true.inertia))
        self._blueprint.sensing = lower_hypothesis(self._workspace, sensing)
        self._blueprint.standing.append(lower_hypothesis(self._workspace, physical))

    def _state_ranges(self) -> None:
        """What the scenario reader enforces."""
        true, hardware = self.true, self._hardware

        def between(low: Expr, entries: Iterable[Expr], high: Expr) -> list[Expr]:
            return [bound for x in entries for bound in (x >= low, x <= high)]

        limits = zip(hardware.min_torque, hardware.limit, strict=True)
        ranges = [
            assume("true health is between 0 and 1", between(0, true.effectiveness, 1)),
            assume("told health is between 0 and 1", between(0, self.effectiveness, 1)),
            assume("no true mass is negative", (mass >= 0 for mass in true.masses)),
            assume("no told mass is negative", (mass >= 0 for mass in self.masses)),
            assume("the told inertia is positive definite", positive_definite(self.fixed_inertia)),
            assume(
                "each least torque is between 0 and its limit",
                (between(0, [least], limit) for least, limit in limits),
            ),
        ]
        if true.masses:
            fixed = positive_definite(true.fixed_inertia)
            ranges.append(assume("the true inertia of the body alone is positive definite", fixed))
        self._blueprint.ranges += [lower_hypothesis(self._workspace, each) for each in ranges]


def require_output(blueprint: Blueprint, where: str) -> None:
    if any(output.written is None for output in blueprint.outputs):
        cure = "m.torque or m.command" if blueprint.kind == "law" else "m.estimate"
        raise LawError(f"the {blueprint.kind} yields nothing; call {cure}", where)
