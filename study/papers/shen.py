"""Shen, Wang, Zhu and Poh 2015."""

import numpy as np

from ..analysis.comparison import compare
from ..scenario.scenario import Resolver, Scenario, load_scenario
from ..scenario.values import sample
from .findings import Replication, largest, named

# Table 1: the steady errors in degrees and rad/s about one axis, and the effort.
_TABLE_1 = {
    "shen2015": ("inertia-free", 0.06, 3e-4, 5.93),
    "shen2015-indirect-adaptive": ("indirect adaptive", 1.15, 5e-3, 10.56),
    "shen2015-pd-plus": ("PD+", 6.50, 2e-2, 3.13),
}


def shen2015() -> Replication:
    comparison = compare(_TABLE_1)
    own = comparison.results["shen2015"]
    paper = Replication(
        "Shen, Wang, Zhu and Poh 2015",
        lambda: (
            comparison.plot()
            | named("inertia-free", own.plot(), "attitude-and-rate", "torques", "law-signals")
        ),
    )
    for name, (law, angle, rate, effort) in _TABLE_1.items():
        run = comparison.results[name]
        fitted = "" if run is own else "our reconstruction, with gains fitted to Table 1"
        paper.near(
            f"{law}: steady angle error",
            angle,
            np.degrees(2 * np.arcsin(largest(run, "q_error_max", 100))),
            "deg",
            fitted,
        )
        paper.near(
            f"{law}: steady rate error", rate, largest(run, "rate_error", 100), "rad/s", fitted
        )
        at_60 = np.interp(60, run["t"], run["effort"]) / 2
        paper.near(
            f"{law}: effort",
            effort,
            run.final["effort"] / 2,
            "N m s",
            f"over our 200 s; no duration is printed, and 60 s gives {at_60:.3g}",
        )
    dead = largest(own, "command_4")
    paper.holds("no command to the dead wheel", "yes", f"{dead:g} N m", dead == 0)

    scenario = load_scenario("shen2015")
    values = Resolver(scenario).experiment.values
    D = np.reshape(values["actuator.*.axis"], (-1, 3)).T
    weighted = D * np.array([entry.value for entry in values["actuator.*.effectiveness"]]) ** 3
    paper.near("xi, Eq. 12", 1.732, np.linalg.norm(weighted.T @ np.linalg.inv(weighted @ D.T), 2))
    condition_30(paper, scenario)
    x, y, z, w = own["q"][0]
    paper.holds(
        "initial pitch",
        "22.33 deg",
        f"{(pitch := np.degrees(np.arcsin(2 * (w * y - z * x)))):.4g} deg",
        abs(pitch - 22.33) < 0.05,
        "of the printed quaternion; atan in place of asin gives the printed angle",
    )
    return paper


def condition_30(paper: Replication, scenario: Scenario) -> None:
    gains, c = scenario.tables()["law"], lumped_bound(scenario)
    have, need = gains["kv"] * gains["sigma"], gains["alpha2"] * c**2 / 2
    paper.holds(
        "Shen's condition (30), kv sigma >= alpha2 c^2/2",
        "needed by his Theorem 1",
        f"{have:.2g} against {need:.2g}",
        have >= need,
    )


def lumped_bound(scenario: Scenario) -> float:
    """The constant c below Eq. 16."""
    experiment = Resolver(scenario).experiment
    values, t = (
        experiment.values,
        np.linspace(0, experiment.grid.steps * experiment.grid.step, 4001),
    )
    rate, disturbance = (
        np.hstack([sample(x, t) for x in values[key]])
        for key in ("reference.rate", "disturbance.true_torque")
    )
    c_w, c_dw, d_max = (
        np.linalg.norm(x, axis=1).max() for x in (rate, np.gradient(rate, t, axis=0), disturbance)
    )
    c_J, k = (
        np.linalg.norm(np.reshape(values["spacecraft.true_inertia"], (3, 3)), 2),
        values["law.k"][0],
    )
    return float(max(c_J * (2 * c_w + 1.5 * k), c_J * (c_w**2 + k * c_w / 2 + c_dw) + d_max))
