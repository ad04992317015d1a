"""Eight plants with their final values, each quaternion signed so that w >= 0.

The values of the first six were computed with Basilisk 2.12.1 (AVS Lab, University of Colorado
Boulder); those with a field are extrapolated to a step of zero, since it holds the field over a
step. The last two come from a separate integration of the equations in docs/parts.md.
"""

from math import cos, radians, sin, sqrt

import sympy as sp

from slewgen.derive import law
from slewgen.study import Scenario


@law
def constant(m):
    m.command(m.gain("u", shape=m.actuators))


@law
def rodrigues(m):
    e, s = m.q_error.vector, m.q_error.scalar
    short_way = sp.Piecewise((1, s >= 0), (-1, True))
    m.torque(-m.gain("K") * short_way * e / (1 + abs(s)) - m.gain("P") * m.rate)


def unit(*parts):
    return {key: x / sqrt(sum(x * x for x in parts)) for key, x in zip("xyzw", parts, strict=True)}


def plant(duration, step, law, changes=(), **tables):
    spacecraft = {
        "inertia": [[20, 1.2, 0.9], [1.2, 17, 1.4], [0.9, 1.4, 15]],
        "attitude": unit(2, -3, 4, 8),
        "rate": [0.02, -0.03, 0.04],
    }
    simulation = {"duration": duration, "step": step, "record_period": 1}
    tables |= {"simulation": simulation, "spacecraft": spacecraft, "law": law}
    return lambda: Scenario(tables, changes)


def pyramid(**columns):
    out, up = cos(radians(35)) / sqrt(2), sin(radians(35))
    axes = [[x * out, y * out, up] for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))]
    return [{"axis": axes[i]} | {key: x[i] for key, x in columns.items()} for i in range(4)]


WHEELS = {
    "kind": ["wheel"] * 4,
    "spin_inertia": [0.02, 0.021, 0.019, 0.022],
    "speed": [100, -150, 200, 80],
}
FRICTION = {"viscous": [2e-5, 3e-5, 1e-5, 4e-5], "coulomb": [0.002, 0.001, 0.0015, 0.003]}
SPIN = {"name": constant, "u": [-0.01, 0.02, 0.015, -0.005]}
FEEDBACK = {"name": rodrigues, "K": 1.2, "P": 4}
HELD = {"simulation.control_period": 0.1, "reference.attitude": unit(-1, 2, 1, 9)}
ORBIT = {
    "semi_major_axis": 7450395.523289514,
    "eccentricity": 0.1,
    "inclination": "51.6*deg",
    "raan": "40*deg",
    "argument_of_periapsis": "70*deg",
    "true_anomaly": "25*deg",
}
MODES = [
    dict(zip(("frequency", "damping", "coupling", "displacement", "velocity"), row, strict=True))
    for row in (
        (0.8, 0.005, [5.1, 1.0, 1.8], 0.05, 0),
        (1.2, 0.01, [-1.0, 0.8, -1.4], -0.02, 0.01),
        (2.0, 0.015, [0.9, 2.1, -0.7], 0.03, -0.02),
    )
]
COILS = [{"kind": "magnetorquer", "axis": axis} for axis in ([1, 0, 0], [0, 1, 0], [0, 0, 1])]

CASES = {
    "wheels": (
        plant(60, 0.005, SPIN, actuator=pyramid(**WHEELS)),
        {
            "q": [0.653112391195, -0.608275404617, 0.450149573388, 0.0284710060245],
            "rate": [0.0222651562423, 0.00572072201868, -0.00929587250547],
            "wheel_speed": [130.006272468, -207.133960591, 152.681856381, 93.6840169865],
        },
    ),
    "wheels with friction": (
        plant(60, 0.005, SPIN, actuator=pyramid(**WHEELS, **FRICTION)),
        {
            "q": [-0.620151479942, 0.47768241918, -0.327441330093, 0.5291633242],
            "rate": [0.0350992608238, -0.0417534142403, -0.0145104968377],
            "wheel_speed": [117.498790227, -189.657781585, 142.524767035, 76.9148203768],
        },
    ),
    "gravity gradient": (
        plant(
            6400,
            0.5,
            {"name": "none"},
            {"spacecraft.rate": [0.0002, -0.001, 0.0003], "reference.frame": "lvlh"},
            orbit=ORBIT,
        ),
        {
            "q": [-0.327324842475, 0.376730162978, 0.439607633196, 0.746778387902],
            "rate": [0.00019579948575, -0.00154135712356, -0.000176726071941],
            "q_error": [-0.297003141568, -0.845725885828, 0.124506295743, 0.425482129189],
            "rate_error": [0.00091696090092, -0.000601757638823, -0.000126765824201],
        },
    ),
    "a magnetic dipole": (
        plant(
            600,
            0.05,
            {"name": constant, "u": [5, -3, 8]},
            {"spacecraft.rate": [0.002, -0.003, 0.001], "orbit.gravity_gradient": False},
            orbit=ORBIT,
            actuator=COILS,
            field={"g10": -3.0926e-05, "g11": -2.318e-06, "h11": 5.817e-06, "earth_rate": 0},
        ),
        {
            "q": [-0.875990500543, -0.216809301496, -0.0951397186312, 0.42021756708],
            "rate": [0.0047342796873, 0.00145103214294, -0.00214472067754],
        },
    ),
    "feedback on wheels": (
        plant(30, 0.005, FEEDBACK, HELD, actuator=pyramid(**WHEELS)),
        {
            "q": [-0.122569110268, 0.164085773857, 0.134547666646, 0.969509977992],
            "rate": [-0.00271123075148, 0.0118129748367, -0.00459137015277],
            "wheel_speed": [86.7055961887, -143.563240638, 247.974437532, 103.209319773],
        },
    ),
    "delayed feedback": (
        plant(
            30,
            0.005,
            FEEDBACK,
            HELD | {"simulation.command_delay": 0.1},
            actuator=pyramid(**WHEELS),
        ),
        {
            "q": [-0.122842716706, 0.164328120493, 0.134367463611, 0.969459292848],
            "rate": [-0.00266040127119, 0.011680626486, -0.00447155435725],
            "wheel_speed": [86.6429129054, -143.572559459, 247.911959345, 103.107252309],
        },
    ),
    "flexible modes": (
        plant(
            60,
            0.002,
            {"name": "none"},
            {"spacecraft.inertia": [[350, 3, 4], [3, 280, 10], [4, 10, 190]]},
            mode=MODES,
            disturbance={"true_torque": [0.3, -0.2, 0.1]},
        ),
        {
            "q": [-0.352072291121, -0.0992284635341, 0.25596405953, 0.894807920215],
            "rate": [0.0255399288993, -0.111984003419, 0.0297849492942],
            "mode": [0.0444038049558, 0.00992804209457, -0.00254451131473],
            "mode_rate": [-0.00314034214985, -0.00940339647959, -0.00769409036851],
        },
    ),
    "lagging actuators": (
        plant(
            10,
            0.002,
            {"name": constant, "u": [0.1, -0.2, 0.15, 0.05]},
            actuator=pyramid(lag=[0.2, 0.5, 1, 3]),
        ),
        {
            "q": [0.453710897786, -0.516998305555, 0.563788913297, 0.457166528221],
            "rate": [0.0760413354019, -0.133866992789, 0.066439040859],
            "applied": [0.1, -0.199999999588, 0.149993190011, 0.0482163003326],
        },
    ),
}
