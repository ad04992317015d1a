"""The plant as the simulator flies it, with the signals that every run records."""

import sympy as sp

from ..graph.algebra import Expr, Matrix, norm
from ..graph.quantities import Role
from ..language.blueprint import Blueprint
from ..language.system import System
from ..layout import Layout
from .body import Hardware, Properties, Response
from .kinematics import Reference, angle_of, cone_angles, error_quaternion, to_body

_DOC = """The spacecraft: J w' = -J' w - w x J w + sum_i axis_i applied_i + disturbance.

J holds the moving masses, and applied_i = effectiveness_i sat_i(command_i) + bias_i."""


def largest_size(entries: Matrix) -> Expr:
    return sp.Max(*map(abs, entries), evaluate=False)


def dynamics(layout: Layout) -> Blueprint:
    blueprint = Blueprint("dynamics", "dynamics", _DOC, layout)
    m, workspace = System(blueprint), blueprint.workspace
    q = m.state("q", "body axes in the inertial frame", shape="quaternion", initial=[0, 0, 0, 1])
    w = m.state("rate", "in body axes", shape="vector", unit="rad/s")
    reference = Reference(workspace)
    command = workspace.declare("command", layout.actuators, Role.MEASURED, unit="N m")
    hardware = Hardware(workspace, layout)
    true = Properties(workspace, layout, hardware, true=True)
    response = Response(workspace, hardware, true, w, command)
    m.set_rate(q, q.rate(w))
    m.set_rate(w, response.acceleration)
    m.let("effort_dot", norm(response.saturated), unit="N m")

    q_error = m.record("q_error", error_quaternion(q, reference.attitude))
    rate_error = m.record("rate_error", w - to_body(q_error, reference.rate), unit="rad/s")
    e = q_error.vector
    m.record(
        "cone", cone_angles(q_error), "between body and reference axes", unit="rad", numbered=True
    )
    m.record("angle_error", angle_of(e.dot(e)), "principal angle", unit="rad")
    m.record("q_error_max", largest_size(e))
    m.record("q_error_norm", norm(e))
    m.record("rate_norm", norm(w), unit="rad/s")
    m.record("rate_error_norm", norm(rate_error), unit="rad/s")
    m.record("command", command)
    m.record("applied", response.applied)
    m.record("command_max", largest_size(command), unit="N m")
    m.record("applied_max", largest_size(response.applied), unit="N m")

    # The reference attitude and the effort need nothing of a state but a rate.
    quantities = workspace.quantities
    blueprint.outputs += [quantities["reference_attitude_dot"], quantities["effort_dot"]]
    return blueprint
