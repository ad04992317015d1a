import sympy as sp

from slewgen.derive import Model, law


@law
def none(m: Model) -> None:
    """Commands nothing: the spacecraft tumbles freely."""
    m.command(sp.zeros(m.actuators, 1))

    momentum = m.let("momentum", m.attitude.rotate(m.true.inertia * m.rate), "in inertial axes")
    m.claim("momentum is conserved", m.ddt(momentum), equals=0, assuming=m.ideal_plant)
