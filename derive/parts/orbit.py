import sympy as sp

from slewgen.derive import Expr, Part, Quaternion, part, vector

EARTH_MU = 3.986004418e14


@part
def orbit(p: Part) -> None:
    """A Keplerian orbit, with its gravity gradient."""

    def turn(axis: int, angle: Expr) -> Quaternion:
        return Quaternion(sp.eye(3)[:, axis] * sp.sin(angle / 2), sp.cos(angle / 2))

    a = p.gain("semi_major_axis", "or else give altitude", positive=True, unit="m", twin=False)
    e = p.gain("eccentricity", nonnegative=True, default=0, twin=False)
    mu = p.gain("mu", positive=True, unit="m^3/s^2", default=EARTH_MU, twin=False)
    inclination, raan, argument = angles = [
        p.gain(name, unit="rad", default=0, twin=False)
        for name in ("inclination", "raan", "argument_of_periapsis")
    ]
    (ci, si), (cn, sn), (cw, sw) = ((sp.cos(angle), sp.sin(angle)) for angle in angles)
    anomaly = p.state("true_anomaly", unit="rad")
    p.require(e < 1, "the eccentricity must be below 1", key="eccentricity")

    node, normal = vector(cn, sn, 0), p.let("orbit_normal", vector(sn * si, -cn * si, ci))
    periapsis = p.let("periapsis", cw * node + sw * normal.cross(node))
    ahead = p.let("ahead_of_periapsis", normal.cross(periapsis))
    zenith = p.let("zenith", sp.cos(anomaly) * periapsis + sp.sin(anomaly) * ahead)
    latus = p.let("semi_latus_rectum", a * (1 - e) * (1 + e), unit="m")
    nearness = p.let("nearness", (1 + e * sp.cos(anomaly)) / latus, "1/r", unit="1/m")
    turning = p.let("turning", sp.sqrt(mu * latus) * nearness**2, unit="rad/s")
    p.set_rate(anomaly, turning)

    p.offer("zenith", zenith, "unit vector, in inertial axes")
    p.offer("distance", 1 / nearness, "from Earth's centre", unit="m")
    p.offer("orbit_rate", turning * normal, "of the radius, in inertial axes", unit="rad/s")
    plane = p.let("orbit_plane", turn(2, raan) * turn(0, inclination))
    local = turn(2, argument + anomaly) * Quaternion(vector(-1, -1, 1) / 2, sp.S.Half)
    p.offer("lvlh", plane * local, "its axes in the inertial frame")
    nadir = p.offer("nadir", -p.attitude.conjugate().rotate(zenith), "unit vector, in body axes")
    torque = vector(0, 0, 0)
    if p.option("gravity_gradient", "true", "false") == "true":
        torque = 3 * mu * nearness**3 * nadir.cross(p.total_inertia * nadir)
    p.torque(p.let("gravity_torque", torque, unit="N m"))
