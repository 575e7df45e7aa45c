import pytest

from ems_core import InputError, simulate
from tests.support.sites import make_site

PRICES = [1, 30, 10, 40, 12, 14, 1]
WASHER = {"type": "appliance", "power_kw": 2, "runs_for": "90min", "from": "01:00", "to": "06:00"}


def loads(controller, prices=PRICES, keys=None, **changes):
    devices, tariff = {"grid": {"type": "grid"}, "it": WASHER | changes}, {"type": "flat", "per_kwh": "price"}
    site = make_site(devices, {"price": prices}, tariff=tariff, controller=controller, **(keys or {}))
    result = simulate(site, forecasts="perfect")
    assert not [warning for warning in result.warnings if warning.startswith("it:")]
    return result.columns["it.load_kw"]


@pytest.mark.parametrize("kind", ["optimal", "mpc"])
@pytest.mark.parametrize(("split", "expected"), [(False, [0, 0, 0, 0, 2, 1, 0]), (True, [0, 0, 2, 0, 1, 0, 0])])
def test_it_runs_at_the_cheapest_time_in_its_window(solver, kind, split, expected):
    assert loads({"type": kind}, keys={"solver": solver}, split=split) == pytest.approx(expected)


def test_unmanaged_it_starts_at_once():
    assert loads({"type": "self_consumption"}) == pytest.approx([0, 2, 1, 0, 0, 0, 0])


def test_it_rests_on_other_days():
    assert not loads({"type": "mpc"}, days=["weekends"]).any()


@pytest.mark.parametrize("split", [False, True])
def test_a_cyclic_run_wraps_round_midnight(split):
    window = {"from": "21:00", "to": "06:00", "runs_for": "2h", "split": split}
    assert loads({"type": "optimal", "cyclic": True}, [5, *[30] * 22, 5], **window) == pytest.approx([2, *[0] * 22, 2])


def test_a_window_between_the_steps_is_still_served():
    assert loads({"type": "mpc"}, **{"from": "01:15", "to": "03:00"}) == pytest.approx([0, 1, 2, 0, 0, 0, 0])


def test_a_run_longer_than_its_window_is_refused():
    with pytest.raises(InputError, match="6h does not fit a window of 5h"):
        loads({"type": "mpc"}, runs_for="6h")
