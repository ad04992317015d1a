import sympy as sp

from slewgen.derive import Model, law


@law
def none(m: Model) -> None:
    """Commands nothing: the spacecraft tumbles freely."""
    m.command(sp.zeros(m.actuators, 1))

    H, w = m.true.momentum, m.true.rate
    euler = m.claim("Euler's equation", m.ddt(H), equals=m.true.torque - w.cross(H))
    momentum = m.let("momentum", m.attitude.rotate(H), "in inertial axes")
    m.claim("momentum is conserved", m.ddt(momentum), equals=0, assuming=m.ideal_plant, using=euler)
