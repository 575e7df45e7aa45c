import json
import subprocess
import sys
from pathlib import Path

import pytest

from ems_plugins.starter.commands import SAMPLE
from tests.support.sites import ems, read_steps

TWO_DAYS = ("--set", "period.end=2026-10-03")


@pytest.mark.parametrize(
    ("command", "says", "unneeded"),
    [
        ("--help", "simulate", set()),
        ("check configs/everything.yaml", "is valid", set()),
        ("series configs/home.yaml load", "time,value", {"ems_plugins.freezer.device", "ems_plugins.starter.commands"}),
    ],
)
def test_commands_that_plan_nothing_import_no_solver(command, says, unneeded):
    script = (
        "import atexit, sys; atexit.register(lambda: print(*sys.modules)); from ems_core.cli.main import main; main()"
    )
    arguments = [sys.executable, "-c", script, *command.split()]
    output = subprocess.run(arguments, capture_output=True, text=True, check=True).stdout
    assert says in output
    assert not {"pyomo", "highspy", "swiglpk", "scipy", "plotly", "aiohttp", *unneeded} & set(output.split())


def test_the_sample_in_configs_is_the_one_that_ships():
    assert Path("configs/home.yaml").read_text("utf-8") == SAMPLE.read_text("utf-8")


def test_a_newcomer_can_init_check_and_simulate(tmp_path):
    assert ems("init", cwd=tmp_path).returncode == 0
    assert "is valid" in ems("check", "site.yaml", cwd=tmp_path).stdout
    result = ems("simulate", "site.yaml", "--compare", "--out", "out", *TWO_DAYS, cwd=tmp_path)
    assert "no storage" in result.stdout

    summary, rows = json.loads((tmp_path / "out/summary.json").read_text()), read_steps(tmp_path / "out")
    total = summary["cost"].pop("total")
    assert total == pytest.approx(sum(summary["cost"].values()))
    assert summary["comparison"]["optimal"]["total"] <= total < summary["comparison"]["no_storage"]["total"]
    assert summary["import_kwh"] == pytest.approx(sum(float(row["grid.import_kw"]) for row in rows) / 2, abs=1e-3)
    assert (len(rows), rows[0]["time"]) == (96, "2026-10-01T00:00:00+09:00")


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "site.yaml").write_text("mine")
    assert ems("init", cwd=tmp_path).returncode == 2
    assert (tmp_path / "site.yaml").read_text() == "mine"


def test_plan_gives_reasons_with_their_figures():
    output = ems("plan", SAMPLE, "--at", "2026-10-05T09:00").stdout
    assert "plan from 2026-10-05 09:00 JST" in output
    assert "is worth" in output
    assert "Prices from Tue 00:00 are estimated" in output


def test_series_prints_the_sites_steps():
    lines = ems("series", SAMPLE, "load", *TWO_DAYS, "--set", "step=1h").stdout.splitlines()
    assert (lines[0], len(lines)) == ("time,value", 49)
    assert lines[1].startswith("2026-10-01T00:00:00+09:00,0.")


def test_series_needs_no_tariff(tmp_path):
    (tmp_path / "meter.csv").write_text("time,kWh\n2026-04-01 00:00,1\n2026-04-01 00:30,2\n")
    (tmp_path / "site.yaml").write_text("timezone: Asia/Tokyo\nseries: {load: {type: csv, path: meter.csv}}")
    lines = ems("series", "site.yaml", "load", cwd=tmp_path).stdout.splitlines()
    assert lines[1:] == ["2026-04-01T00:00:00+09:00,2", "2026-04-01T00:30:00+09:00,4"]


@pytest.mark.parametrize(
    ("removed", "words"), [("battery", "No device needs a command"), ("grid", "Thu 00:00–Sat 00:00")]
)
def test_an_uneventful_plan_is_still_clear(removed, words):
    assert words in ems("plan", SAMPLE, "--set", f"devices.{removed}=null").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["check", "nowhere.yaml"], "nowhere.yaml: cannot be read"),
        (["series", SAMPLE, "lod"], "Did you mean 'load'?"),
        (["plan", SAMPLE, "--at", "soon"], "--at: 'soon' is not a date"),
        (["simulate", SAMPLE, "--forecasts", "perfekt"], "Did you mean 'perfect'?"),
        (["simulate", SAMPLE, "--set", "period=null"], "Add `period"),
        (["simulate", SAMPLE, "--out", SAMPLE], "File exists"),
    ],
)
def test_bad_input_exits_2_without_a_traceback(arguments, words):
    result = ems(*arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert words in result.stderr
    assert "Traceback" not in result.stderr
