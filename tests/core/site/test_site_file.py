import json
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings, strategies as st

from ems_core import InputError, load_site, parse_site
from ems_core.documents.yaml_text import read_yaml
from ems_core.registry import installed
from ems_core.schema import site_schema

SITE = """\
version: 1
name: Plain home
timezone: Asia/Tokyo
step: 30min
period: {start: 2026-06-01, end: 2026-06-02}
series:
  load: {type: synthetic, profile: home}
tariff:
  type: time_of_use
  per_kwh: 30
  periods:
    - {from: 23:00, to: 07:00, per_kwh: 1e1}
devices:
  grid: {type: grid, export: none}
  house: {type: load, power: load}
  battery:
    type: battery
    capacity_kwh: 10
    charge_kw: 3
    discharge_kw: 3
"""


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "site.yaml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_file_as_windows_saves_it_with_japanese_names(write, encoding):
    site = load_site(write(SITE.replace("  battery:", "  蓄電池:").replace("\n", "\r\n"), encoding))
    assert site.devices["蓄電池"].capacity_kwh == 10
    assert (site.tariff.periods[0].start, site.tariff.periods[0].per_kwh) == (23 * 3600, 10)


def test_a_western_code_page_keeps_its_accents(write):
    assert load_site(write(SITE.replace("Plain home", "Büro Köln, Hôtel"), "cp1252")).name == "Büro Köln, Hôtel"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("capacity_kwh", "capacity_kw", 18, "Did you mean 'capacity_kwh'?"),
        ("timezone", "timezome", 3, "Did you mean 'timezone'?"),
        ("Asia/Tokyo", "Asia/Tokio", 3, "Did you mean 'Asia/Tokyo'?"),
        ("type: battery", "type: batery", 17, "Did you mean 'battery'?"),
        ("capacity_kwh: 10", "capacity_kwh: -1", 18, "greater than 0"),
        ("capacity_kwh: 10", "capacity_kwh: ten", 18, "valid number"),
        ("capacity_kwh: 10", "capacity_kwh: nan", 18, "finite"),
        ("    capacity_kwh: 10\n", "", 16, "Add `capacity_kwh`"),
        ("power: load", "power: lode", 15, "Did you mean 'load'?"),
        ("30min", "30", 4, "such as 30s, 10min"),
        ("30min", "7min", 4, "does not divide a day"),
        ("23:00", "25:00", 12, "HH:MM"),
        ("2026-06-02", "2026-06-01", 5, "the end is not after the start"),
        ("version: 1", "version: 2", 1, "Upgrade"),
        ("    charge_kw: 3", "\tcharge_kw: 3", 19, "not tabs"),
        ("    discharge_kw", "    charge_kw", 20, "already set on line 19"),
        ("  house:", "  my.house:", 15, "no dot"),
    ],
)
def test_a_mistake_names_the_file_the_line_and_the_cure(write, old, new, line, words):
    path = write(SITE.replace(old, new, 1))
    with pytest.raises(InputError) as caught:
        load_site(path)
    assert str(caught.value).startswith(f"{path}, line {line}:")
    assert words in str(caught.value)


def test_overrides_are_yaml_and_reach_into_lists(write):
    site = load_site(write(SITE), ["tariff.periods.0.from=22:30", "controller={type: optimal}", "devices.battery=null"])
    assert site.tariff.periods[0].start == 22.5 * 3600
    assert site.controller.kind == "optimal"
    assert "battery" not in site.devices


@pytest.mark.parametrize("override", ["step", "step.x=1", "devices.battery.charge_kw=fast", "devices.batery.x=1"])
def test_a_bad_override_is_blamed_rather_than_a_line(write, override):
    with pytest.raises(InputError, match="--set"):
        load_site(write(SITE), [override])


def test_changing_a_site_leaves_the_original():
    site = parse_site(SITE)
    assert site.changed({"devices.battery.capacity_kwh": 4}).devices["battery"].capacity_kwh == 4
    assert site.changed({}).devices["battery"].capacity_kwh == 10


def test_anchors_and_merges_work():
    text = SITE.replace("  battery:", "  battery: &unit") + "  second: {<<: *unit, capacity_kwh: 5}\n"
    second = parse_site(text).devices["second"]
    assert (second.capacity_kwh, second.charge_kw) == (5, 3)


BOMB = "a0: &a0 [x, x, x, x, x, x, x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 8}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (BOMB, "aliases expand"),
        ("a: &a [*a]", "aliases expand"),
        ("a: " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("#" * 1_000_001, "1,000,000 bytes"),
        (SITE + "horizon: 400d\n", "at most 28d"),
        (SITE.replace("2026-06-02", "2199-01-01"), "The limit is"),
        (SITE + "".join(f"  load{n}: {{type: load, power: 1}}\n" for n in range(200)), "200 at most"),
    ],
    ids=["aliases", "cycle", "nesting", "size", "horizon", "period", "devices"],
)
def test_past_a_limit_the_refusal_is_clear(write, text, words):
    with pytest.raises(InputError, match=words):
        load_site(write(text))


PIECES = [*":-[]{},#&*!|>'\"%@\n\t 0\x00é", "null", "1e999", "<<: ", "? ", "!!python/object ", "\\U99999999", "---\n"]


@settings(max_examples=300)
@given(st.lists(st.tuples(st.integers(0, len(SITE)), st.integers(0, 6), st.sampled_from(PIECES)), max_size=3))
def test_damaged_text_gives_a_site_or_our_own_error(edits):
    text = SITE
    for place, cut, piece in edits:
        text = text[:place] + piece + text[place + cut :]
    try:
        assert parse_site(text).step > 0
    except InputError as error:
        assert str(error)


VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from(["", "0s", "load", "../x", "9999-01-01"]),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["type", "preset", "a"]), inner),
    max_leaves=3,
)
KEYS = ["step", "horizon", "period", "period.end", "timezone", "country", "series.load", "series.load.forecaster"]
KEYS += ["tariff", "tariff.periods", "tariff.demand", "devices", "devices.house.power", "controller", "outages"]


@settings(max_examples=300)
@given(st.sampled_from(KEYS), VALUES)
def test_any_value_gives_a_site_or_our_own_error(key, value):
    try:
        assert parse_site(SITE).changed({key: value}).step > 0
    except InputError as error:
        assert str(error)


def test_the_schema_accepts_the_samples_with_their_short_forms():
    import jsonschema

    validator = jsonschema.Draft202012Validator(site_schema(installed()))
    for sample in sorted(Path("configs").glob("*.yaml")):
        if "site" not in (document := read_yaml(sample)[0]):  # a community's file is not a site
            validator.validate(document)


def test_the_schema_accepts_a_site_and_refuses_a_typo():
    import jsonschema

    schema = json.loads(json.dumps(site_schema(installed())))
    document = parse_site(SITE).document()
    jsonschema.validate(document, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(yaml.safe_load(json.dumps(document).replace("capacity_kwh", "capacity")), schema)


@pytest.mark.parametrize(
    ("changes", "cure"),
    [
        ({"devices.car.target_soc": "８０％"}, "Write it as a share: 0.8."),
        ({"devices.car.capacity_kwh": "４０"}, "Write it in half-width digits: 40."),
        ({"devices.car.routine": [{"days": "平日", "leaves": "07:00", "returns": "18:00"}]}, "'sat' or 'sun'."),
        ({"devices.grid.import_limit_a": 40, "devices.grid.volts": 100}, "1 for a Japanese contract."),
        ({"tariff.export_price": 16}, "one of export_fee_per_kwh, export_per_kwh, export_share?"),
    ],
)
def test_a_newcomers_mistake_ends_with_its_own_cure(changes, cure):
    devices = {"grid": {"type": "grid"}, "car": {"type": "ev", "capacity_kwh": 40, "charge_kw": 3}}
    site = parse_site({"timezone": "Asia/Tokyo", "tariff": {"type": "flat", "per_kwh": 30}, "devices": devices})
    with pytest.raises(InputError) as refusal:
        site.changed(changes)
    assert str(refusal.value).endswith(cure)
