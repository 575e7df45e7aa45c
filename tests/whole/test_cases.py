"""The reference cases on real data, judged by the independent referee."""

import pytest

from ems_core import load_site, simulate
from tests.support.sites import assert_referee_passes

# self_consumption, optimal, and the least share that mpc must capture from the site's own past
CASES = {
    "home": (81_908, 67_704, 0.55),
    "home_negative_prices": (13.131, -23.83, 0.75),
    "office_spot": (16_235_851, 9_703_590, 0.90),
    "office_flat": (10_774_867, 8_084_105, 0.75),
    "facility": (15_728_709, 11_910_816, 0.70),
}


@pytest.fixture
def judged(shared, tmp_path):
    def judged(case, *overrides, forecasts="auto"):
        file = shared / "cases" / f"{case}.yaml"
        run = simulate(load_site(file, overrides), forecasts=forecasts)
        run.write(tmp_path)
        assert_referee_passes(shared, file, tmp_path, overrides)
        return run

    return judged


def share(case, run):
    rule, best, _ = CASES[case]
    return (rule - run.cost["total"]) / (rule - best)


@pytest.mark.parametrize("case", CASES)
def test_the_rule_and_hindsight_meet_their_references(judged, case):
    rule, best, _ = CASES[case]
    assert judged(case, "controller.type=self_consumption").cost["total"] == pytest.approx(rule, rel=1e-4)
    assert judged(case, "controller.type=optimal").cost["total"] == pytest.approx(best, rel=5e-4)


def test_a_month_has_the_same_optimum_on_glpk(judged):
    month = ("controller.type=optimal", "period.end=2022-05-01")
    assert judged("home", *month, "solver=glpk").cost["total"] == pytest.approx(judged("home", *month).cost["total"])


@pytest.mark.parametrize("case", [pytest.param(c, marks=() if "negative" in c else pytest.mark.slow) for c in CASES])
def test_mpc_earns_its_keep_on_honest_forecasts(judged, case):
    run = judged(case)
    assert share(case, run) >= CASES[case][2]
    assert run.forecast_errors["load"]["error_over_last_week"] < 1
    assert all(0.75 <= scores["within_10_90"] <= 0.85 for scores in run.forecast_errors.values())


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "forecasts", "least"),
    [
        ("home", "perfect", 0.99),
        ("facility", "perfect", 0.96),
        ("office_spot", "perfect", 0.87),  # 35% below the rule
        ("office_flat", "perfect", 0.801),  # 20% below the rule
        ("home", "noisy", 0.80),
    ],
)
def test_mpc_with_better_forecasts(judged, case, forecasts, least):
    assert share(case, judged(case, forecasts=forecasts)) >= least


@pytest.mark.parametrize(
    ("case", "end"), [("home", "2022-04-08"), ("office_spot", "2022-04-12"), ("facility", "2025-01-09")]
)
def test_the_first_days_under_mpc_pass_the_referee_and_beat_the_rule(judged, case, end):
    rule = judged(case, f"period.end={end}", "controller.type=self_consumption")
    assert judged(case, f"period.end={end}").cost["total"] < rule.cost["total"]
