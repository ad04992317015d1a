"""Signals from CSV files."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import coasting

from slewgen.derive import law
from slewgen.study import ScenarioError, load_scenario, simulate

TIMES = np.round(np.linspace(0, 1, 41) ** 1.2, 4)
CLEAN = "t,wx,wy\n" + "".join(f"{t},{np.sin(3 * t):.12f},{-t}\n" for t in TIMES)
WX = {"table": "slew.csv", "column": "wx"}


@law
def watcher(m):
    m.command([0] * m.actuators)
    x = m.record("x", m.input("given"))
    m.record("slope", m.ddt(x))
    m.record("curvature", m.ddt(m.ddt(x)))


def watch(entry):
    return coasting(law={"name": watcher, "given": entry})


def test_a_table_has_two_good_derivatives(write):
    write("slew.csv", CLEAN)
    run = simulate(watch(WX | {"scale": "2*deg/deg", "time": "T"}))
    t = run["t"]
    assert_allclose(run["x"], 2 * np.sin(3 * t), atol=1e-5)
    assert_allclose(run["slope"], 6 * np.cos(3 * t), atol=1e-3)
    assert_allclose(run["curvature"], -18 * np.sin(3 * t), atol=0.1)


def test_a_law_flies_a_tabulated_reference_as_it_flies_the_formula(write):
    t = np.linspace(0, 60, 1201)
    write(
        "rates.csv",
        "time,a,b\n"
        + "".join(f"{x},{np.sin(0.1 * np.pi * x)},{np.cos(0.1 * np.pi * x)}\n" for x in t),
    )
    tabulated = simulate(
        "vutukuri2023",
        {"reference.rate": {"table": "rates.csv", "column": ["a", "b", "a"], "scale": 0.025}},
    )
    assert_allclose(tabulated["rate"], simulate("vutukuri2023")["rate"], atol=1e-9)


VARIATIONS = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ",").encode(),
    "tabs, in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "quoted decimal commas": (
        "\n".join(
            '"' + '","'.join(row.replace(".", ";").split(",")).replace(";", ",") + '"'
            for row in CLEAN.split()
        )
    ).encode(),
    "a title": ("Slew n° 7, wx, planned\n\n# units: SI\n" + CLEAN).encode("cp1252"),
    "empty rows": CLEAN.replace("\n", "\r\n,,\r\n\r\n").encode("utf-8-sig"),
    "headings with units": CLEAN.replace("t,wx", " Time [s] , WX (rad/s)").encode(),
    "time last": "\n".join(",".join(row.split(",")[::-1]) for row in CLEAN.split()).encode(),
    "a typographic minus": CLEAN.replace("0.0,0.000000000000", "0.0,\u22120.0").encode(),
}


@pytest.mark.parametrize("variation", VARIATIONS)
def test_variations_read_as_the_clean_file(write, variation):
    path = write("slew.csv", CLEAN)
    scenario = coasting(disturbance={"true_torque": [WX, 0, 0]})
    clean = simulate(scenario).final
    path.write_bytes(VARIATIONS[variation])
    assert simulate(scenario).final == clean


def test_an_edited_table_is_picked_up(write):
    write("slew.csv", "t,wx\n0,3\n1,3\n")
    scenario = coasting(disturbance={"true_torque": [WX, 0, 0]})
    assert simulate(scenario).final["rate_x"] == pytest.approx(1)
    write("slew.csv", "t,wx\n0,6\n1,6\n")
    assert simulate(scenario).final["rate_x"] == pytest.approx(2)


def test_tabulated_health_does_not_overshoot(write):
    write("health.csv", "t,e\n0,1\n50,1\n51,0.2\n200,0.2\n")
    assert (
        load_scenario(
            "shen2015", {"actuator.1.true_effectiveness": {"table": "health.csv", "column": "e"}}
        ).warnings
        == []
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("t,wx\n0,1\n0.6,1\n\n0.5,1\n1,1", "row 5: time must increase"),
        ("Title\nt,wx\n0,1\n0.5,\n1,1", "row 4: the cell under 'wx' is empty"),
        ("t,wx\n0,1\n0.5,n/a\n1,1", "row 3: expected a plain number"),
        ("t,wx\n0,1\n0.5,1\n", "row 3 is the last, at 0.5 s; the table is shorter than the run"),
        ("t,wx\n0.1,1\n1,1\n", "row 2 is the first"),
        ("t,wx\n0,1\n0,5,1,5\n1,1", "row 3 has more cells than the header"),
        ('t,wx\n0,0.5\n1,"1,000"', "row 3: 1,000 is ambiguous"),
        ("t,w_x\n0,1\n1,1", "did you mean w_x"),
        ("t,wx,wx\n0,1,2\n1,1,2", "2 columns called"),
        ("t [ms],wx\n0,1\n1000,1", "must be in seconds"),
        ("t,wx\n", "at least two rows"),
    ],
)
def test_a_bad_table_is_refused_with_its_row(write, text, words):
    write("slew.csv", text)
    with pytest.raises(ScenarioError, match=f"disturbance.true_torque.*slew.csv.*{words}"):
        coasting(disturbance={"true_torque": [WX, 0, 0]})
