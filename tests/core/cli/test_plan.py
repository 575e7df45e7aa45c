import json
import re
from datetime import datetime

import pytest
from typer.testing import CliRunner

from ems_core import InputError, load_site, plan
from ems_core.cli.main import build_app
from ems_core.cli.planning import _print_plan
from ems_core.registry import installed
from tests.support.sites import LOSSLESS, make_site

HOME = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}, "battery": LOSSLESS}


def test_the_function_gives_what_the_command_prints():
    printed = CliRunner().invoke(build_app(installed()), ["plan", "configs/home.yaml", "--json"]).stdout
    assert plan(load_site("configs/home.yaml")).as_json() == json.loads(printed)


@pytest.mark.parametrize("at", ["2026-06-01T02:00", "2026-05-31T17:00Z", datetime(2026, 6, 1, 2)])
def test_a_time_is_in_the_zone_of_the_site_unless_it_has_an_offset(at):
    ahead = plan(make_site(HOME, {"load": [1, 2, 3, 4]}, horizon="2h"), at, forecasts="perfect")
    assert list(ahead.columns["house.load_kw"]) == [3, 4]


def test_warnings_about_the_data_are_among_the_notices():
    ahead = plan(make_site(HOME, {"load": [1, 2, 3, 4]}), "2026-06-03")
    assert "data for load: has no value near 2026-06-03 00:00" in ahead.notices[0].render()


def test_a_time_that_cannot_be_read_is_refused():
    with pytest.raises(InputError, match="'soon' is not a date or time"):
        plan(make_site(HOME, {"load": [1]}), "soon")


@pytest.mark.parametrize(
    ("at", "forecasts", "advised"),
    [(None, "auto", True), ("2026-06-01T02:00", "auto", False), (None, "perfect", False)],
)
def test_a_plan_at_the_start_of_the_data_says_how_to_get_a_useful_one(at, forecasts, advised):
    ahead = plan(make_site(HOME, {"load": [1, 2, 3, 4]}), at, forecasts=forecasts)
    assert any("Give `--at`" in notice.render() for notice in ahead.notices) == advised


def test_a_row_across_a_change_of_clocks_names_both_times(capsys):
    site = make_site(HOME, {"load": [1] * 4}, start="2026-11-01T00:00", timezone="America/Los_Angeles")
    _print_plan(plan(site, forecasts="perfect"))
    assert re.search(r"Sun \d\d:00 PDT–\d\d:00 PST", capsys.readouterr().out)


def test_a_battery_that_discharges_to_keep_a_limit_is_not_said_to_charge(capsys):
    devices = HOME | {"grid": {"type": "grid", "import_limit_kw": 2}, "battery": LOSSLESS | {"initial_soc": 0.3}}
    tariff = {"type": "time_of_use", "per_kwh": 50, "periods": [{"from": "00:00", "to": "02:00", "per_kwh": 10}]}
    ahead = plan(make_site(devices, {"load": [3, 1, 2, 2, 2, 2]}, tariff=tariff), forecasts="perfect")
    assert (ahead.steps[0].commands["battery"].mode, ahead.columns["battery.discharge_kw"][0]) == ("charge", 1)
    _print_plan(ahead)
    assert re.search(r"Mon 00:00–01:00 +Discharge .* Powering the home above the limit", capsys.readouterr().out)
