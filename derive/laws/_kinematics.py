"""Proves, from the attitude and the reference, the error kinematics that every model declares."""

from ..graph.quantities import Role
from ..language.blueprint import Blueprint
from ..language.system import System
from ..plant.kinematics import Reference, error_quaternion, reference_acceleration_in_body, to_body


def kinematics() -> Blueprint:
    blueprint = Blueprint("kinematics", "function", "The error kinematics that every law uses.")
    m, workspace = System(blueprint), blueprint.workspace
    reference = Reference(workspace)
    w = workspace.declare("rate", "vector", Role.INPUT)
    q = m.state("q", shape="quaternion", initial=[0, 0, 0, 1])
    m.set_rate(q, q.rate(w))

    q_e = m.let("q_error", error_quaternion(q, reference.attitude))
    in_body = m.let("reference_rate_in_body", to_body(q_e, reference.rate))
    w_e = m.let("rate_error", w - in_body)

    m.claim("unit norm is kept", m.ddt(q.entries.dot(q.entries)), equals=0)
    m.claim("error has unit norm", q_e.entries.dot(q_e.entries), equals=1)
    m.claim("attitude from the error", reference.attitude * q_e, equals=q)
    m.claim("error kinematics", m.ddt(q_e), equals=q_e.rate(w_e))
    m.claim(
        "reference acceleration",
        m.ddt(in_body),
        equals=reference_acceleration_in_body(q_e, w_e, in_body, m.ddt(reference.rate)),
    )
    blueprint.finish()
    return blueprint
