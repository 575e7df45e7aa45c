import json

import pytest
import yaml
from typer.testing import CliRunner

from ems_core import InputError, load_record, parse_site
from ems_core.cli.main import build_app
from ems_core.registry import installed
from ems_plugins.tariffs.ranking import preset_tariffs, replay
from tests.support.sites import LOSSLESS, make_site

SITE = {
    "timezone": "Asia/Tokyo",
    "step": "1h",
    "horizon": "24h",
    "period": {"start": "2026-06-30", "end": "2026-07-02"},
    "tariff": {"type": "flat", "per_kwh": 30},
    "devices": {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS},
}
NIGHTS = {"type": "time_of_use", "per_kwh": 40, "periods": [{"from": "00:00", "to": "06:00", "per_kwh": 10}]}


def tariffs(folder, offered):
    (folder / "site.yaml").write_text(yaml.safe_dump(SITE))
    (folder / "offers.yaml").write_text(yaml.safe_dump({"tariffs": offered}))
    arguments = ["tariffs", folder / "site.yaml", "--file", folder / "offers.yaml", "--workers", 1, "--out", folder]
    return CliRunner().invoke(build_app(installed()), list(map(str, arguments)), catch_exceptions=False)


def test_the_cheapest_with_a_managed_battery_is_not_the_cheapest_without(tmp_path):
    printed = tariffs(tmp_path, {"<b>nights": NIGHTS}).stdout
    assert "The cheapest under mpc is <b>nights" in printed
    assert "Under the devices' own rules, the cheapest is current." in printed
    nights, current = json.loads((tmp_path / "tariffs.json").read_text())["tariffs"]
    assert current["unmanaged"]["months"] == {"2026-06": 720, "2026-07": 720}
    assert nights["unmanaged"]["cost"] == 2 * (60 + 720)
    assert nights["mpc"]["cost"] == pytest.approx(2 * (160 + 320))
    assert "<b>nights" not in (tmp_path / "tariffs.html").read_text("utf-8")


def test_a_mistake_names_the_file_and_the_tariff(tmp_path):
    with pytest.raises(InputError, match=r"offers.yaml: tariffs.nights.per_kw: unknown key. Did you mean 'per_kwh'"):
        tariffs(tmp_path, {"nights": NIGHTS | {"per_kw": 1}})


def test_the_presets_tried_are_those_that_the_site_could_have():
    site = parse_site(SITE | {"tariff": {"preset": "tepco_juryo_b"}})
    assert list(preset_tariffs(site)) == ["tepco_juryo_b", "tepco_smart_life_s"]
    assert list(preset_tariffs(site, area="kansai")) == ["kansai_hapie_time_r"]
    with pytest.raises(InputError, match="in yen"):
        preset_tariffs(site.changed({"currency": "EUR"}))


def test_a_whole_months_fee_against_a_few_days_energy_is_pointed_out(tmp_path):
    tariffs(tmp_path, {"peaky": {"type": "flat", "per_kwh": 10, "demand": {"per_kw_month": 1000, "min_kw": 3}}})
    (warning,) = json.loads((tmp_path / "tariffs.json").read_text())["warnings"]
    assert warning.startswith("peaky: the ranking counts 6,000 JPY of fees for whole months")
    assert "and 6,000 JPY under the own rules" in warning
    assert "only 3% of those months (about 196.77 JPY and 196.77 JPY)" in warning


def test_a_peak_is_paid_for_twelve_months_in_any_year_of_a_long_period():
    load = [5 if day == 700 else 1 for day in range(1200)]  # on 1 May 2028
    devices = {"grid": {"type": "grid"}, "house": {"type": "load", "power": "load"}}
    tariff = {"type": "flat", "per_kwh": 0, "demand": {"per_kw_month": 100, "basis": "ratchet"}}
    site = make_site(devices, {"load": load}, step="24h", tariff=tariff)
    months = replay([(site, load_record(site), False)])[0].by_month
    dear = [month for month, bill in months.items() if bill > 101]
    assert (dear[0], len(dear), months[dear[-1]], months["2029-09"]) == ("2028-05", 12, 500, 100)
