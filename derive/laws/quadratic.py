from slewgen.derive import Model, law

from ._cone import ConeDesign, Energy


@law
def quadratic(m: Model) -> None:
    """`cone-barrier` without its barrier: the baseline of Vutukuri 2022. It ignores the cones."""
    c = ConeDesign(m, barrier=False, bound_mass_errors=False)
    m.torque(c.psi)

    v, s, d = m.q_error.vector, m.q_error.scalar, m.true.disturbance
    energy = Energy(m, c, V_q=c.k_q / 2 * (v.dot(v) + (s - 1) ** 2))
    decay = -(c.k_q_tilde + c.k_bar) * c.k_q * v.dot(v) / (2 * s)
    drive = c.v1 + c.v2 + c.psi + energy.model_errors[0] + d
    m.claim(
        "counterpart of Eq. 39",
        m.ddt(energy.V),
        equals=decay + c.z.dot(drive) - energy.learning,
        assuming=m.ideal_actuators,
    )
