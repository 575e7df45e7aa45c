"""`ems init --from`, judged by what a replay of its site file gives back."""

from datetime import datetime, timedelta
from pathlib import Path

import pytest
import typer

from ems_core import InputError, Registry, load_site, simulate
from ems_core.cli.main import build_app

HOURS = [datetime(2025, 6, 13) + timedelta(hours=hour) for hour in range(48)]
SUN = [max(0, 3 - abs(at.hour - 13) / 2) for at in HOURS]
LOAD = [0.5 + at.hour % 3 / 4 for at in HOURS]
NET = [load - sun for load, sun in zip(LOAD, SUN, strict=True)]
BOTH = [0.125 * (sun > 0) for sun in SUN]  # clouds make the meter run both ways within an hour
IN, OUT = ([max(sign * net, 0) + both for net, both in zip(NET, BOTH, strict=True)] for sign in (1, -1))


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def ems(*arguments):
    build_app(Registry())(list(arguments), standalone_mode=False)


def write(name, columns, rows=range(48)):
    lines = [",".join([str(HOURS[row]), *(str(each[row]) for each in columns.values())]) for row in rows]
    Path(name).write_text("\n".join([",".join(["time", *columns]), *lines]), encoding="utf-8")
    return name


def replayed(*arguments):
    ems("init", "--from", *arguments, "--timezone", "Europe/Zurich")
    summary = simulate(load_site("site.yaml")).summary()
    assert summary["currency"] == "CHF"
    return pytest.approx((summary["import_kwh"], summary["export_kwh"]))


def during(values, hours):
    return [value if at.hour in hours else "" for at, value in zip(HOURS, values, strict=True)]


METER = {"Import (kWh)": IN, "Export (kWh)": OUT}
NETTED = (sum(IN) - sum(BOTH), sum(OUT) - sum(BOTH))


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        (METER, (sum(IN), sum(OUT))),
        (METER | {"Production (kWh)": SUN, "Cost": LOAD}, (sum(IN), sum(OUT))),
        (METER | {"Production (kWh)": [sun / 2 for sun in SUN]}, (sum(IN), sum(OUT))),
        ({"Bezug HT kWh": during(IN, range(12)), "Bezug NT kWh": during(IN, range(12, 24))}, (sum(IN), 0)),
        (
            {f"Import {part} kWh": [kwh / by for kwh in IN] for part, by in (("L1", 2), ("L2", 2), ("", 1))},
            (sum(IN), 0),
        ),
        ({"買電 (kWh)": IN, "売電 (kWh)": [-kwh for kwh in OUT]}, (sum(IN), sum(OUT))),
        ({"Usage (kWh)": NET}, NETTED),
        ({"Grid power (kW)": [-kw for kw in NET]}, NETTED),
        ({"Consumption (kW)": LOAD, "PV (kW)": during(SUN, range(6, 21))}, NETTED),
        ({'x: "y" #1 (kW)': LOAD}, (sum(LOAD), 0)),
    ],
)
def test_a_replay_gives_back_the_meter(columns, expected):
    assert replayed(write("m.csv", columns)) == expected


def test_files_are_joined_in_time_and_side_by_side(capsys):
    files = (
        write("a.csv", METER, range(24)),
        write("b.csv", METER, range(24, 48)),
        write("pv.csv", {"Yield Wh": [1000 * kwh for kwh in SUN]}),
    )
    assert replayed(*files, write("spot.csv", {"Price (CHF/MWh)": LOAD})) == (sum(IN), sum(OUT))
    assert f"{sum(LOAD):.2f}" in capsys.readouterr().out
    assert load_site("site.yaml").tariff.kind == "market"


def test_like_headings_over_the_same_time_are_asked_about():
    files = write("a.csv", {"Consumption (kWh)": IN}), write("b.csv", {"Consumption (kWh)": OUT})
    with pytest.raises(InputError, match="--export N"):
        replayed(*files)
    assert replayed(*files, "--import", "a.csv", "--export", "2") == (sum(IN), sum(OUT))


def unclear():
    rows = [f"{at - timedelta(days=10):%d/%m/%Y %R},{kwh}" for at, kwh in zip(HOURS, LOAD, strict=True)]
    Path("m.csv").write_text("\n".join(["time,usage", *rows[:30], *rows[35:]]))
    return "m.csv"


def test_all_questions_come_in_one_error():
    with pytest.raises(InputError, match=r"(?s)--timezone.*--date-order.*--unit.*--fill-gaps"):
        ems("init", "--from", unclear())
    assert not Path("site.yaml").exists()
    answers = "--date-order", "dmy", "--unit", "kWh", "--fill-gaps", "no"
    assert replayed(unclear(), *answers) == (sum(LOAD[:30]), 0)


def test_on_a_terminal_they_are_prompted_for(monkeypatch):
    typed = iter(["dmy", "kWh", "like_days"])
    monkeypatch.setattr(typer, "prompt", lambda *_, **__: next(typed))
    for stream in ("stdin", "stdout"):
        monkeypatch.setattr(f"sys.{stream}.isatty", lambda: True)
    assert replayed(unclear()) == (sum(LOAD), 0)


def test_size_and_tariffs_need_no_editing(capsys):
    replayed(write("m.csv", METER))
    ems(
        "size",
        "site.yaml",
        "--price",
        "100",
        "--capacity",
        "3",
        "--workers",
        "1",
        "--set",
        "controller=self_consumption",
    )
    assert "3 kWh" in capsys.readouterr().out
    ems("tariffs", "site.yaml", "--workers", "1")
    assert "made_up_nights" in capsys.readouterr().out


def test_check_shows_the_series_of_an_unfinished_site(capsys):
    Path("site.yaml").write_text(f"timezone: UTC\nseries:\n  x: {{type: csv, path: {write('m.csv', {'kW': LOAD})}}}\n")
    with pytest.raises(InputError, match="tariff: is missing"):
        ems("check", "site.yaml")
    assert "48 intervals of 1h" in capsys.readouterr().out


def test_a_fit_asks_for_the_zone_of_a_local_log_beside_one_in_utc():
    Path("plug.csv").write_text("time,power (W)\n2025-06-13T00:00Z,0\n2025-06-13T01:00Z,70\n")
    with pytest.raises(InputError, match=r"t\.csv.*--timezone"):
        ems("fit", "freezer", write("t.csv", {"temperature": LOAD}), "plug.csv")


def test_the_battery_that_size_recommends_can_be_pasted_into_a_site_without_one(capsys):
    replayed(write("m.csv", METER))
    ems(
        "size", "site.yaml", "--price", "1", "--capacity", "3", "--workers", "1", "--set", "controller=self_consumption"
    )
    lines = capsys.readouterr().out.split("Paste under 'devices' in the site file:\n")[1].split("Table:")[0]
    path = Path("site.yaml")
    path.write_text(path.read_text("utf-8").replace("\ndevices:\n", f"\ndevices:{lines}"), "utf-8")
    assert load_site(path).devices["battery"].capacity_kwh == 3


def test_the_price_suggested_in_yen_is_the_one_that_size_assumes(capsys):
    ems("init", "--from", write("m.csv", METER), "--timezone", "Asia/Tokyo")
    assert "--price 60000 " in capsys.readouterr().out


def test_what_is_said_of_a_part_is_not_repeated_for_each_sum(capsys):
    short = [min(sun, 2.2) for sun in SUN]  # at 13:00 more is exported than produced
    ems("init", "--from", write("m.csv", METER | {"Production (kWh)": short}), "--timezone", "Europe/Zurich")
    capsys.readouterr()
    ems("check", "site.yaml")
    said = capsys.readouterr()
    assert "solar" in load_site("site.yaml").series
    assert (said.err.count("negative values"), said.out.count("from 'Import (kWh)'")) == (1, 1)
