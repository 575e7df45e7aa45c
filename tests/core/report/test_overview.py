"""The table of runs gives each run's main reasons, and no two things share a look."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from typer.testing import CliRunner

from ems_core import Text, load_site, plan
from ems_core.cli.main import build_app
from ems_core.registry import installed
from ems_core.report.colours import colours_of
from ems_core.report.course import Course, plan_course
from ems_core.report.figures import _BUY_COLOUR, plan_figure
from ems_core.report.overview import overview
from ems_core.report.reasons import main_reasons
from tests.support.sites import LOSSLESS, make_site

SET, REST, AHEAD = Text("Set to {c:.1f} °C at {fill:.0%}."), Text("Resting."), Text("{doing} at {price:.3g}.")


def test_reasons_of_one_kind_are_merged_and_a_slight_one_is_left_out():
    ahead = [AHEAD(doing=Text("Heat"), price=price) for price in (-2.0, 1500.0)]
    reasons = [REST, SET(c=18, fill=0.2), *ahead, SET(c=20, fill=0.5)]
    assert main_reasons(reasons, [0.1, 1, 2, 2, 1], "en") == "Set to 18.0–20.0 °C at 20–50%.\nHeat at -2 – 1,500."
    assert main_reasons(reasons, [0.1, 9, 0.5, 0.5, 9], "en") == "Set to 18.0–20.0 °C at 20–50%."
    assert main_reasons([AHEAD(doing="Heat", price=it) for it in (26.0, 26.6)], [1, 1], "en") == "Heat at 26.3."


def test_the_printed_plan_gives_a_row_to_each_reason_of_one_mode():
    arguments = ["plan", "configs/heated_home.yaml", "--set", "horizon=24h"]
    rows = CliRunner().invoke(build_app(installed()), arguments, env={"COLUMNS": "200"}).stdout.splitlines()
    assert len({row.split("   ")[-1].split()[0] for row in rows if " Heat  " in row}) > 1


def lab(colour):
    """CIELAB under D65, from sRGB."""
    rgb = np.frombuffer(bytes.fromhex(colour[1:]), np.uint8) / 255
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(np.array([[0.4339, 0.3762, 0.1899], [0.2126, 0.7152, 0.0722], [0.0177, 0.1095, 0.8728]]) @ linear)
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


def test_no_two_colours_of_an_all_electric_home_are_alike():
    colours = [*colours_of(load_site("configs/electrified_home.yaml")).values(), _BUY_COLOUR]
    assert min(np.linalg.norm(lab(one) - lab(other)) for one, other in combinations(colours, 2)) > 30


def test_each_stacked_flow_has_a_pattern_of_its_own():
    devices = {f"load{index}": {"type": "load", "power": 1} for index in range(12)}
    ahead = plan(make_site({"grid": {"type": "grid"}, **devices}, steps=2, horizon="2h"))
    fills = [it["fillpattern"] for it in plan_figure(ahead, plan_course(ahead))["data"] if "fillpattern" in it]
    assert len({(it["shape"], it["shape"] and it["fgcolor"]) for it in fills}) == 13


def test_a_charge_that_flickers_between_sun_and_grid_is_one_run():
    site, ones = make_site({"grid": {"type": "grid"}, "battery": LOSSLESS}, steps=6), np.ones(6)
    drawn = {"battery": np.array([1.0, 3, 1, 0, 1, 1]), "grid": -np.array([0.0, 3, 0, 0, 0, 1])}
    (battery,) = overview(Course(site, site.timeline(), ones, ones, drawn, {}, ones < 0))["devices"]
    assert [(run["what"], run["steps"]) for run in battery["runs"]] == [
        ("Charge", 3),
        ("Store solar", 1),
        ("Charge", 1),
    ]


@pytest.mark.parametrize(
    ("modes", "kw", "down", "why"),
    [
        (["off", "on"], 1.0, False, "Told on."),
        (["off", "off"], 1.0, False, "It starts when it can wait no longer."),
        (["charge", "hold"], -1.0, False, "Powering the home, to keep import within its limit."),
        (["hold", "cover_load"], 1.0, False, "Storing only the solar that cannot be sold."),
        (["charge", "charge"], -1.0, True, "No grid: powering the site and storing any surplus."),
    ],
)
def test_a_run_is_never_given_the_reason_of_a_command_that_its_flow_belies(modes, kw, down, why):
    site = make_site({"grid": {"type": "grid"}, "it": LOSSLESS}, {"load": [1, 1]}, horizon="2h")
    course = replace(
        plan_course(plan(site)),
        drawn_kw={"grid": np.zeros(2), "it": np.full(2, kw)},
        grid_down=np.full(2, down),
        modes={"it": modes},
        reasons={"it": [Text(f"Told {mode}.") for mode in modes]},
    )
    assert [run["why"] for run in overview(course)["devices"][0]["runs"]] == [why]


def test_a_battery_that_stores_a_fuel_cells_output_is_not_said_to_store_solar():
    site, ones = load_site("configs/smart_house.yaml"), np.ones(2)
    named = {device.kind: name for name, device in site.devices.items()}
    flows = {"battery": [0.5, 0.5], "fuel_cell": [-0.7, -0.7], "pv": [0, -2], "grid": [0, 0]}
    drawn = {named[kind]: np.array(kw, dtype=float) for kind, kw in flows.items()}
    battery, _ = overview(Course(site, site.timeline().part(0, 2), ones, ones, drawn, {}, ones < 0))["devices"]
    assert [run["what"] for run in battery["runs"]] == ["Store surplus", "Store solar"]
