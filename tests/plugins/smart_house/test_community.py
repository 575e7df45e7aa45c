import csv
import sys
from pathlib import Path

import pytest

from ems_core import InputError, Problem, load_settings, load_site, simulate
from ems_plugins.smart_house.community import responses
from ems_plugins.smart_house.community.file import Community
from ems_plugins.smart_house.community.study import run_study
from tests.support.sites import ems

CONFIGS = Path(__file__).parents[3] / "configs"
SITE = """
timezone: Asia/Tokyo
step: 1h
period: {start: 2026-06-01, end: 2026-06-02}
tariff: {type: flat, per_kwh: 99, export_per_kwh: 5}
devices:
  grid: {type: grid}
  house: {type: load, power: 1}
"""
TOWN = """
site: house.yaml
houses:
  buyer:
  "=seller": {set: {devices.roof: {type: pv, power: 1.5}}}
scenarios:
  flat: {per_kwh: 20}
  night: {per_kwh: 24, periods: [{from: "22:00", to: "06:00", per_kwh: 10}]}
"""
WASHERS = [
    f"houses.{house}={{set: {{devices.it: {{type: appliance, power_kw: 2, runs_for: 1h, from: '20:00', to: '{to}'}}}}}}"
    for house, to in (("buyer", "06:00"), ("other", "23:00"))
]


@pytest.fixture
def town(tmp_path):
    (tmp_path / "house.yaml").write_text(SITE)
    (tmp_path / "town.yaml").write_text(TOWN)
    return tmp_path / "town.yaml"


def test_the_command_scores_the_houses_and_reports_a_bad_one(town, tmp_path):
    (tmp_path / "bad.yaml").write_text(SITE.replace("power: 1", "powr: 1"))
    others = ["--set", "houses.bad=bad.yaml", "--set", "houses.odd={set: {step: 30min}}"]
    done = ems("community", town, *others, "--out", tmp_path / "out", "--workers", 2)
    assert done.returncode == 0, done.stderr
    assert "bad.yaml, line 8" in done.stderr
    assert "house odd is left out" in done.stderr
    assert "2 of 4 houses" in done.stdout
    flat = next(csv.DictReader((tmp_path / "out" / "scores.csv").read_text().splitlines()))
    assert [float(cell) for cell in list(flat.values())[1:6]] == [480 - 60, 12, 12, 0.5, 210]
    assert "'=seller" in (tmp_path / "out" / "houses.csv").read_text()
    assert "bad is left out" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_bill_is_that_of_the_house_replayed_alone():
    community = load_settings(Community, CONFIGS / "community.yaml", ["houses={one: }", "design={}"])
    alone = load_site(community.site, ["controller={type: optimal, cyclic: true}"]).changed(community.changes)
    found = run_study(community, workers=1)
    assert found.results["RTP3"].mean_bill == pytest.approx(simulate(alone).cost["total"], abs=0.01)


def test_both_solvers_agree_where_the_grid_and_the_battery_need_directions_in_one_step():
    community = load_settings(Community, CONFIGS / "community.yaml")
    one = {"houses": {"it": community.houses["house 5"]}, "scenarios": {"it": community.scenarios["RTP6"]}}
    bills = [
        run_study(community.model_copy(update=one | {"changes": community.changes | {"solver": name}}), workers=1)
        .results["it"]
        .mean_bill
        for name in ("highs", "glpk")
    ]
    assert bills[0] == pytest.approx(bills[1], abs=0.005)


def test_a_scenario_replaces_every_term_of_the_houses_own_prices(town):
    own = (
        "set={tariff: {type: time_of_use, per_kwh: 99, export_per_kwh: 5, export_share: 0.5, fixed_per_day: 7,"
        " dated_adders: [{name: fuel, since: 2026-01-01, per_kwh: 3}],"
        " periods: [{from: '01:00', to: '05:00', per_kwh: 1, export_per_kwh: 2, up_to_kwh: 1}]}}"
    )
    community = load_settings(Community, town, [own, "scenarios.flat.export_per_kwh=10"])
    bills = run_study(community, workers=1).results["flat"].bills
    assert bills.tolist() == pytest.approx([24 * 20 + 7, -12 * 10 + 7])


def test_houses_of_one_shape_share_a_model_and_keep_their_own_answers(monkeypatch):
    compiled = []
    monkeypatch.setattr(responses, "Problem", lambda *site, **keys: compiled.append(1) or Problem(*site, **keys))
    sample = load_settings(Community, CONFIGS / "community.yaml", ["houses.house 3.set={devices.battery.charge_kw: 2}"])

    def bills(*names):
        chosen = {"houses": {it: sample.houses[it] for it in names}, "scenarios": {"one": sample.scenarios["RTP3"]}}
        return run_study(sample.model_copy(update=chosen), workers=1).results["one"].bills.tolist()

    together = bills("house 1", "house 2", "house 3")
    assert len(compiled) == 2
    assert together == bills("house 1") + bills("house 2") + bills("house 3")


def test_designed_prices_keep_their_limits_repeat_and_lower_the_peak(town, monkeypatch):
    compiled = []
    monkeypatch.setattr(responses, "Problem", lambda *site, **keys: compiled.append(1) or Problem(*site, **keys))
    community = load_settings(Community, town, [*WASHERS, "design={score: peak, rounds: 8, reference: night}"])
    community = community.model_copy(update={"scenarios": {"night": community.scenarios["night"]}})
    first, second = (run_study(community, design=True, workers=1).results for _ in range(2))
    designed, prices = first["designed"], first["designed"].scenario.hourly
    assert designed.mean_bill <= first["night"].mean_bill + 1e-6
    assert designed.scores["peak"] == pytest.approx(first["night"].scores["peak"] - 2)  # the washers take turns
    assert 10 <= prices.min() <= prices.max() <= 24
    assert prices.tolist() == second["designed"].scenario.hourly.tolist()
    assert len(compiled) == 2 * 3


@pytest.mark.slow
def test_designed_prices_beat_the_scenarios_of_the_study():
    results = run_study(load_settings(Community, CONFIGS / "community.yaml", ["design.rounds=8"]), design=True).results
    designed = results.pop("designed")
    assert designed.scores["local_balance"] < min(result.scores["local_balance"] for result in results.values())
    assert designed.mean_bill <= results["flat"].mean_bill + 1e-6


def test_design_names_the_extra_that_it_needs(town, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.optimize", None)
    with pytest.raises(InputError, match=r"ems-core\[studies\]"):
        run_study(load_settings(Community, town), design=True)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("site: house.yaml", "version: 2\nnovelty: 1", "line 2: version: this release reads version 1"),
        ("scenarios", "senarios", "line 6.*Did you mean 'scenarios'"),
        ("per_kwh: 20", "per_kwh: [20, 30]", "line 7.*has 2 prices"),
        ("22:00", "22:30", "line 8.*whole hour"),
        ("site: house.yaml", "", "line 4.*no site file"),
    ],
)
def test_a_mistake_names_its_line_and_cure(town, old, new, message):
    town.write_text(TOWN.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_settings(Community, town)


def test_a_version_may_be_quoted(town):
    assert load_settings(Community, town, ["version='1'"]).version == 1
