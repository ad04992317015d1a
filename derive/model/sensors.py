"""The sensors as an observer's author sees them."""

from typing import Any

from ..graph.algebra import Matrix, Quaternion
from ..graph.quantities import Role, Shape
from ..language.blueprint import Blueprint
from ..language.claims import assume, lower_hypothesis
from ..language.system import System


class Sensors(System):
    """What an observer is handed: the measured `attitude` and `rate`.

    Recorded signals may use `true_attitude`, `true_rate` and `true_gyro_bias`. In claims, the
    sensors are free of noise and the bias is constant.
    """

    def __init__(self, blueprint: Blueprint) -> None:
        super().__init__(blueprint)
        workspace = blueprint.workspace

        def measured(name: str, shape: Shape, doc: str) -> Any:
            unit_norm, secret = shape == "quaternion", name.startswith("true_")
            unit = "" if unit_norm else "rad/s"
            return workspace.declare(
                name, shape, Role.MEASURED, doc=doc, unit=unit, unit_norm=unit_norm, secret=secret
            )

        self.attitude: Quaternion = measured("attitude", "quaternion", "as measured")
        self.rate: Matrix = measured("rate", "vector", "as measured, in body axes")
        self.true_attitude: Quaternion = measured("true_attitude", "quaternion", "")
        self.true_rate: Matrix = measured("true_rate", "vector", "")
        self.true_gyro_bias: Matrix = measured("true_gyro_bias", "vector", "")
        workspace.declare_rate("attitude", self.attitude.rate(self.rate - self.true_gyro_bias))
        workspace.declare_rate("true_gyro_bias", [0, 0, 0])
        acceleration = workspace.declare(
            "true_acceleration", "vector", Role.UNKNOWN, secret=True, varies=True
        )
        workspace.declare_rate("rate", acceleration)
        workspace.declare_rate("true_rate", acceleration)
        workspace.declare_rate("true_attitude", self.true_attitude.rate(self.true_rate))
        workspace.pair_with_the_truth("attitude", "rate")
        exact = assume(
            "the observer runs continuously, the sensors have no noise, and the bias is constant",
            {self.true_attitude: self.attitude, self.true_rate: self.rate - self.true_gyro_bias},
        )
        blueprint.sensing = lower_hypothesis(workspace, exact)
        blueprint.outputs += [
            workspace.promise("attitude_estimate", "quaternion"),
            workspace.promise("rate_estimate", "vector", unit="rad/s"),
        ]

    def estimate(self, attitude: Quaternion, rate: Matrix) -> None:
        """Hand the law an attitude and a rate."""
        for output, value in zip(self._blueprint.outputs, (attitude, rate), strict=True):
            self._workspace.fulfil(output, value)
