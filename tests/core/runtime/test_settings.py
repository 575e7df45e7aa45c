import pytest

from ems_core import InputError, Runtime, load_site
from ems_core.runtime.settings import runtime_settings

SITE = """\
timezone: Asia/Tokyo
tariff: {type: flat, per_kwh: 30}
devices:
  grid: {type: grid}
  battery: {type: battery, capacity_kwh: 5, charge_kw: 2, discharge_kw: 2}
runtime:
  mode: off
  links:
    hass: {type: home_assistant, url: "http://127.0.0.1:1", token: {env: EMS_TEST_UNSET}}
  devices:
    battery:
      readings: {soc: sensor.soc}
      driver: {type: battery, entities: {mode: select.mode, power: number.power}}
"""


def site_with(tmp_path, old="", new=""):
    (tmp_path / "site.yaml").write_text(SITE.replace(old, new))
    return load_site(tmp_path / "site.yaml")


def test_off_needs_no_quotes(tmp_path):
    assert runtime_settings(site_with(tmp_path)).mode == "off"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("mode: off", "mod: off", 7, "Did you mean 'mode'"),
        ("    battery:", "    batery:", 11, "Did you mean 'battery'"),
        ("{soc:", "{sock:", 12, "Did you mean 'soc'"),
        ("{soc:", "{power:", 12, "cannot be driven without the reading `soc`"),
        ("sensor.soc", "{address: sensor.soc, unit: bushels}", 12, "not known"),
        ("sensor.soc", "{address: sensor.soc, link: has}", 12, "Did you mean 'hass'"),
        ("type: battery, entities", "type: batery, entities", 13, "Did you mean 'battery'"),
        ("    battery:\n      readings: {soc:", "    grid:\n      readings: {power:", 13, "takes no commands"),
        ("mode: off", "dashboard: {token: hunter2}", 7, "does not belong in the site file"),
    ],
)
def test_a_mistake_is_explained_at_its_line(tmp_path, old, new, line, words):
    with pytest.raises(InputError, match=words) as raised:
        runtime_settings(site_with(tmp_path, old, new))
    assert raised.value.line == line
    assert "hunter2" not in str(raised.value)


async def test_a_missing_secret_stops_the_start_but_not_a_simulation(tmp_path):
    site = site_with(tmp_path)
    with pytest.raises(InputError, match=r"line 9: runtime\.links\.hass: .* EMS_TEST_UNSET is not set"):
        await Runtime(site).start()
    async with Runtime(site, simulated=True) as runtime:
        assert runtime.status.links == {}
    assert [path.name for path in tmp_path.iterdir()] == ["site.yaml"]
