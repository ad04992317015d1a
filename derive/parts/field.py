import sympy as sp

from slewgen.derive import Part, part, vector


@part
def field(p: Part) -> None:
    """Earth's magnetic field as a centred dipole, by default that of IGRF for 2020."""
    g10, g11, h11 = (
        p.gain(name, unit="T", default=default, twin=False)
        for name, default in (("g10", -29404.8e-9), ("g11", -1450.9e-9), ("h11", 4652.5e-9))
    )
    radius = p.gain("radius", positive=True, unit="m", default=6371.2e3, twin=False)
    turned = p.gain("earth_rate", unit="rad/s", default=7.292115e-5, twin=False) * p.t

    c, s = sp.cos(turned), sp.sin(turned)
    m = p.let("earth_dipole", vector(c * g11 - s * h11, s * g11 + c * h11, g10), unit="T")
    e, distance = p.sense("zenith"), p.sense("distance")
    inertial = p.let("inertial_field", (radius / distance) ** 3 * (3 * m.dot(e) * e - m), unit="T")
    in_body = p.record("field", p.attitude.conjugate().rotate(inertial), unit="T")
    p.offer("field", in_body, "magnetic, in body axes", unit="T")
