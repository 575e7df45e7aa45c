import csv
import os
import signal
import threading
import time
from pathlib import Path

import pytest
import yaml
from typer.testing import CliRunner

from ems_core import InputError, load_site, simulate
from ems_core.cli.main import build_app
from ems_core.registry import installed
from ems_plugins.building_bess.sizing import command
from ems_plugins.building_bess.sizing.designs import Design, Designer
from tests.support.sites import LOSSLESS
from tests.support.sweep_tasks import dask_cluster

SAMPLE = Path(__file__).parents[3] / "configs" / "building.yaml"
OWN_RULES = ("--set", "controller.type=self_consumption")


@pytest.fixture
def site_file(tmp_path):
    """10 kW, but 50 kW in each day's last hour; sun at noon. Each kWh of battery, up to 38, cuts the peak by a kW."""
    hours = [f"2026-06-{1 + hour // 24:02}T{hour % 24:02}:00,{50 if hour % 24 == 23 else 10}" for hour in range(144)]
    rows = (f"{row},{1000 * ('T12' in row)}" for row in hours)
    (tmp_path / "load.csv").write_text("\n".join(["time,load,sun", *rows]))
    site = {
        "name": "<b>Works</b>",
        "timezone": "Asia/Tokyo",
        "step": "1h",
        "horizon": "24h",
        "period": {"start": "2026-06-01", "end": "2026-06-03"},
        "series": {
            name: {"type": "csv", "path": "load.csv", "column": name, "unit": unit}
            for name, unit in (("load", "kW"), ("sun", "W/m2"))
        },
        "tariff": {"type": "flat", "per_kwh": 20, "demand": {"per_kw_month": 1000, "basis": "ratchet"}},
        "devices": {
            "grid": {"type": "grid"},
            "building": {"type": "load", "power": "load"},
            "roof": {"type": "pv", "irradiance": "sun", "peak_kw": 0, "performance_ratio": 1},
            "battery": LOSSLESS | {"charge_kw": 10, "discharge_kw": 10, "initial_soc": 1},
        },
        "controller": {"type": "load_leveling"},
    }
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    return tmp_path / "site.yaml"


def ems(*arguments):
    return CliRunner().invoke(build_app(installed()), list(map(str, arguments)), catch_exceptions=False)


def size(site_file, *options):
    out = site_file.parent / "out"
    result = ems("size", site_file, "--forecasts", "perfect", "--workers", 1, "--out", out, *options)
    with (out / "sizes.csv").open() as file:
        return result, [{key: float(cell or "nan") for key, cell in row.items()} for row in csv.DictReader(file)]


def test_savings_payback_and_present_value_are_those_worked_by_hand(site_file):
    result, (bare, small, right, large) = size(site_file, "--capacity", "10,30,100")
    assert bare["bill_per_year"] == pytest.approx(280 * 20 * 365 + 50 * 1000 * 12)
    assert (small["peak_import_kw"], small["saving_per_year"]) == pytest.approx((40, 120_000), abs=0.01)
    assert (small["payback_years_at_30000"], small["payback_years_at_150000"]) == (2.5, 12.5)
    assert small["npv_at_60000"] == pytest.approx(120_000 * (1 - 1.03**-15) / 0.03 - 600_000)
    assert (right["recommended"], large["recommended"]) == (1, 0)
    assert "Recommended at 60,000 JPY/kWh: 30 kWh" in result.stdout
    assert "shorter than a year" in result.stderr
    assert "saw the future" in result.stderr
    assert "<b>Works" not in (site_file.parent / "out" / "sizes.html").read_text("utf-8")


def test_a_battery_that_does_not_pay_is_not_recommended(site_file):
    result, _ = size(
        site_file, "--capacity", "10", "--price", "100000", "--years", 10, "--discount-rate", 0, "--upkeep", 0.05
    )
    assert ": no battery." in result.stdout
    assert "A battery pays below 80,000 JPY/kWh" in result.stdout


def test_the_break_even_price_is_first_that_of_the_recommended_size(site_file):
    result, _ = size(site_file, "--capacity", "10,50", "--price", "1000", "--years", 10, "--discount-rate", 0)
    said = " ".join(result.stdout.split())
    assert "JPY/kWh: 50 kWh." in said
    assert "This battery pays below 92,000 JPY/kWh. A battery pays below 120,000 JPY/kWh if it has 10 kWh." in said


def test_a_charge_for_some_hours_shows_the_demand_that_it_bills(site_file):
    result, (bare, _) = size(site_file, "--capacity", "10", "--set", "tariff.demand.to='12:00'", *OWN_RULES)
    assert (bare["peak_import_kw"], bare["billed_demand_1_kw"]) == (50, 10)
    assert "Billed demand" in result.stdout


def test_an_earlier_peak_does_not_hide_the_saving(site_file):
    _, rows = size(site_file, "--capacity", "10", "--set", "tariff.demand.prior_peak_kw=99")
    assert rows[1]["saving_per_year"] == pytest.approx(120_000, abs=0.01)


def test_a_reserve_is_kept_out_of_the_saving(site_file):
    result, rows = size(site_file, "--capacity", "10,30", "--reserve-kwh", 20)
    assert [row["peak_import_kw"] for row in rows] == pytest.approx([50, 40])
    assert "10 kWh is too small for the reserve" in result.stderr


def test_a_contract_that_is_broken_is_never_recommended(site_file):
    _, rows = size(site_file, "--capacity", "20", "--contract", "25,35")
    assert [(row["within_limit"], row["recommended"]) for row in rows] == [(1, 0), (0, 0), (1, 1)]
    assert rows[2]["saving_per_year"] == pytest.approx(15 * 12_000, abs=0.01)


def test_added_panels_are_paid_for(site_file):
    _, rows = size(site_file, "--capacity", "10", "--pv", "5", "--pv-price", 73_000)
    assert [(row["capacity_kwh"], row["pv_kw"]) for row in rows] == [(0, 0), (0, 5), (10, 0), (10, 5)]
    assert rows[1]["payback_years_at_60000"] == pytest.approx(73_000 / (20 * 365))
    assert rows[1]["self_sufficiency"] == pytest.approx(5 / 280, abs=1e-4)


def test_sizes_default_to_hours_of_the_mean_load(site_file):
    assert [row["capacity_kwh"] for row in size(site_file)[1]] == [0, 12, 23, 47, 70, 100, 160, 280]


@pytest.mark.parametrize(
    ("scaling", "capacity", "power", "standby"),
    [
        ("study", 800, 200, 0.786),
        ("study", 2295, 312.5, 2.255),
        ("proportional", 459, 62.5, 0.451),
        ("fixed", 9, 625, 4.51),
    ],
)
def test_power_and_standby_scale_with_capacity(site_file, scaling, capacity, power, standby):
    study = LOSSLESS | {"capacity_kwh": 4590, "charge_kw": 625, "discharge_kw": 625, "standby_kw": 4.51}
    site = load_site(site_file).changed({"devices.battery": study})
    battery = Designer(site, scaling).site_of(Design(capacity)).devices["battery"]
    assert (battery.discharge_kw, battery.standby_kw) == pytest.approx((power, standby), abs=1e-3)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--capacity", "1,000"], "thousands separators"),
        (["--capacity", "nan"], "not a size"),
        (["--capacity", "9:1:1"], "rising range"),
        (["--capacity", "5", "--reserve-kwh", "9"], "large enough"),
        (["--pv", "10"], "--pv-price"),
        (["--discount-rate", "3"], "0.03"),
        (["--scaling", "studdy"], "Did you mean 'study'"),
        (["--battery", "roof"], "no battery is named"),
        (["--set", "currency=EUR"], "in EUR per kWh"),
    ],
)
def test_bad_options_are_explained(site_file, options, message):
    with pytest.raises(InputError, match=message):
        size(site_file, *options)


def test_lists_take_ranges():
    assert command.numbers("500:700:100, １５００,600", "") == [500, 600, 700, 1500]


def test_a_cluster_gives_the_same_result_with_no_files_and_a_worker_killed_midway(site_file):
    from distributed import Client

    options = ("--capacity", "1:16:1")
    size(site_file, *options)
    table, killed = site_file.parent / "out" / "sizes.csv", []
    alone = table.read_text()
    table.unlink()

    with dask_cluster() as cluster, Client(cluster, set_as_default=False) as client:
        pids = client.run(os.getpid)

        def kill_a_busy_worker():
            deadline = time.monotonic() + 120
            while not killed and time.monotonic() < deadline:
                states = [task.state for task in list(cluster.scheduler.tasks.values())]
                if states and (site_file.parent / "load.csv").exists():
                    (site_file.parent / "load.csv").unlink()
                busy = [address for address, worker in list(cluster.scheduler.workers.items()) if worker.processing]
                if busy and "memory" in states:  # the series have arrived, so it is busy with a batch of sizes
                    os.kill(pids[busy[0]], signal.SIGKILL)
                    killed.append(states.count("memory"))
                time.sleep(0.005)

        killer = threading.Thread(target=kill_a_busy_worker)
        killer.start()
        size(site_file, *options, "--scheduler", cluster.scheduler_address)
        killer.join()
    assert killed[0] < 3  # the series and the two batches
    assert table.read_text() == alone


def test_the_study_runs_every_part(site_file):
    spot = site_file.with_name("spot.yaml")
    document = yaml.safe_load(site_file.read_text())
    document["series"]["spot"] = {"type": "synthetic", "profile": "spot", "mean": 15, "published_at": "10:30"}
    document["tariff"] = {"type": "market", "price": "spot", "demand": document["tariff"]["demand"]}
    spot.write_text(yaml.safe_dump(document))
    options = ["--horizons", 12, "--capacity", 20, "--workers", 1, "--set", "period.end=2026-06-02"]
    lines = [line.split() for line in ems("study", "building", site_file, spot, *options).stdout.splitlines()]
    assert ["flat", "self_consumption", f"{270 * 20 * 365 + 50 * 12_000:,}", "50.0", "0.0%"] in lines
    assert ["20", "kWh", f"{20 * 12 * 1814 * 0.85:,.0f}", "30.0", "3.2"] in lines
    assert sum("noisy" in line for line in lines) == 2
    with pytest.raises(InputError, match="flat site first"):
        ems("study", "building", spot, site_file)


def test_the_sample_building_gains_from_levelling():
    site = load_site(SAMPLE, ["period.end=2026-07-04", "step=1h"])
    ruled, levelled = (simulate(site.changed({"controller.type": it})) for it in ("self_consumption", "load_leveling"))
    assert levelled.summary()["peak_import_kw"] < 0.9 * ruled.summary()["peak_import_kw"]


def test_sun_that_is_still_stored_at_the_end_counts_towards_the_saving(site_file):
    changes = ["period.end=2026-06-01T13:00", "devices.roof.peak_kw=20", "controller=self_consumption"]
    _, rows = size(site_file, "--capacity", 10, *(part for change in changes for part in ("--set", change)))
    assert rows[1]["bill_per_year"] == rows[0]["bill_per_year"]
    assert rows[1]["saving_per_year"] == rows[1]["stored_value_per_year"] == pytest.approx(10 * 20 * 365 * 24 / 13)
