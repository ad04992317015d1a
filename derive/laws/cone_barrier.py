from slewgen.derive import L1, Model, law, skew

from ._cone import BarrierProof, ConeDesign


@law
def cone_barrier(m: Model) -> None:
    """Adaptive backstepping that keeps each body axis inside a time-varying cone.

    Vutukuri, Chakravarty and Padhi, ICARCV 2022.
    """
    c = ConeDesign(m, barrier=True, bound_mass_errors=False)
    m.torque(c.psi)  # Eq. 42

    proof = BarrierProof(m, c)
    w, w_e, z, d = m.rate, m.rate_error, c.z, m.true.disturbance
    eq26 = proof.gradient.dot(w_e) - c.k_q / 2 * c.r.dot(proof.strain)
    m.claim("Eq. 26", m.ddt(proof.V_q), equals=eq26)
    attitude = proof.attitude_step("Eqs. 29-30")

    acceleration = m.q_error.conjugate().rotate(m.ddt(m.reference_rate))
    a = w_e.cross(m.reference_rate_in_body) - acceleration
    J_k, xi_dot, L_theta = m.inertia, m.ddt(c.xi), proof.model_errors[0]
    delivered = m.claim("allocation", m.true.torque, equals=c.psi + d, assuming=m.ideal_actuators)
    drive = c.v2 + c.psi + d + L_theta
    m.claim("Eq. 36", m.true.inertia * m.ddt(z), equals=drive, using=delivered)
    m.claim("Eq. 37", c.v2, equals=-w.cross(J_k * w) + J_k * a - J_k * xi_dot)
    m.claim("Eq. 38", c.regressors[0], equals=-skew(w) * L1(w) + L1(a) - L1(xi_dot))
    total = m.claim(
        "Eq. 39",
        m.ddt(proof.V),
        equals=proof.decay + proof.v_s + z.dot(proof.gradient + drive) - proof.learning,
        using=[attitude, delivered],
    )
    proof.bound(("Eq. 46", "Eq. 47", "Eq. 48"), d, remainder=0, using=[total])
