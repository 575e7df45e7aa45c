import json
from datetime import datetime

import pytest
from typer.testing import CliRunner

from ems_core import InputError, load_site, plan
from ems_core.cli.main import build_app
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
