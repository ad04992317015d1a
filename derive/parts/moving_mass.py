import sympy as sp

from slewgen.derive import Part, part


@part
def moving_mass(p: Part) -> None:
    """A point mass on a given path, which changes the inertia."""
    mass = p.gain("mass", nonnegative=True, unit="kg")
    r = p.input("position", "in body axes", shape="vector", unit="m")

    p.inertia(mass * p.let("inertia_per_mass", r.dot(r) * sp.eye(3) - r * r.T, unit="m^2"))
