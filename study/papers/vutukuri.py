"""Vutukuri 2022 and Vutukuri 2023."""

import numpy as np

from ..campaign.run import run_campaign
from ..run.simulation import simulate
from .findings import Replication, largest, named


def vutukuri2022() -> Replication:
    barrier, baseline = (
        simulate("vutukuri2022"),
        simulate("vutukuri2022", {"law.name": "quadratic"}),
    )
    moving = run_campaign("vutukuri2022")
    at_rest = run_campaign("vutukuri2022", {"roll_rate": 0})
    unconstrained = run_campaign("vutukuri2022", {"law.name": "quadratic"})
    paper = Replication(
        "Vutukuri, Chakravarty and Padhi 2022",
        lambda: (
            named("barrier", barrier.plot(), "cones", "attitude-and-rate", "torques", "law-signals")
            | named("baseline", baseline.plot(), "cones")
            | named("barrier", moving.plot(), "envelopes")
        ),
    )
    stops = at_rest.table()["stop_time"]
    paper.holds(
        "the barrier keeps the limits, from rest",
        "all cases",
        f"{at_rest.passed} of {at_rest.cases}; {at_rest.stopped} stop by {np.nanmax(stops):g} s",
        at_rest.passed == at_rest.cases,
        "from rest the limit closes too fast",
        omitted="the initial rate",
    )
    ratio, *cones = (each["worst"] for each in moving.summary()["requirements"])
    paper.holds(
        "the same, from -2.5 deg/s",
        "all cases",
        f"{moving.passed} of {moving.cases}; worst ratio {ratio:.4f}",
        moving.passed == moving.cases,
        omitted="the initial rate",
    )
    paper.below("steady cones, all cases, from 300 s", 0.5, np.degrees(max(cones)), "deg")
    broken = int(np.sum(unconstrained.table()["worst_1_cone_ratio"] > 1))
    paper.holds(
        "the baseline breaks the limits",
        "yes",
        f"in {broken} of {unconstrained.cases} cases",
        broken > 0,
    )
    return paper


def vutukuri2023() -> Replication:
    run, without = simulate("vutukuri2023"), simulate("vutukuri2023", {"law.gamma": 0})
    paper = Replication(
        "Vutukuri and Padhi 2023",
        lambda: named("run", run.plot(), "cones", "attitude-and-rate", "torques", "law-signals"),
    )
    paper.below("worst cone over its limit", 1, np.inf if run.stop else largest(run, "cone_ratio"))
    paper.below("the same, after the failure at 40 s", 1, largest(run, "cone_ratio", 40))
    peak = largest(run, "command")
    paper.holds("commands may pass 10 N m", "yes", f"peak {peak:.4g} N m", peak > 10)
    paper.below("delivered torque", 10, largest(run, "applied"), "N m")
    rate = run.requirements[1]
    paper.holds(
        "the rate is tracked",
        "a plot",
        f"within {rate.worst:.2g} rad/s from 20 s",
        rate.holds,
        "our bound is 2e-3 rad/s",
    )
    chi = largest(run, "chi")
    paper.holds(
        "signals stay bounded",
        "yes",
        f"chi below {chi:.3g} for 60 s",
        not run.stop,
        "one run; the paper's Lemma 5 does not prove it",
    )
    paper.holds(
        "the Nussbaum gain is needed",
        "implied",
        f"with gamma = 0 the worst ratio is {largest(without, 'cone_ratio'):.4f}",
        without.status != "passed",
        "not in this scenario",
    )
    return paper
