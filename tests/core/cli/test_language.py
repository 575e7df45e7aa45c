"""The terminal speaks the reader's language, and what programs read stays in English."""

import json
import pickle
import re
import sys
from pathlib import Path

import pytest

from ems_core import InputError, Text, load_site
from ems_core.cli.main import main

HOME = "configs/home.yaml"
ONE_DAY = ["--set", "period={start: 2026-10-01, end: 2026-10-02}"]


def english_in(text):
    """Runs of English words, outside quoted keys and values."""
    return re.findall(r"\b[A-Za-z][a-z]+ [a-z]{2,}\b", re.sub(r"`.*?`|'.*?'|「.*?」", "", text), re.ASCII)


@pytest.fixture
def ems(monkeypatch, capsys):
    monkeypatch.setattr("ems_core.cli.main._hurry", lambda: None)

    def run(*arguments, **variables):
        with monkeypatch.context() as patch, pytest.raises(SystemExit):
            for name, value in variables.items():
                patch.setenv(name, value)
            patch.setattr(sys, "argv", ["ems", *map(str, arguments)])
            main()
        return "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(
    ("runtime", "variables", "japanese"),
    [
        ("{}", {}, False),
        ("{}", {"LC_ALL": "", "LC_MESSAGES": "", "LANG": "ja_JP.UTF-8"}, True),
        ("{language: ja}", {}, True),
        ("{language: en}", {"LC_ALL": "ja_JP.UTF-8"}, False),
        ("{language: ja}", {"EMS_LANGUAGE": "en"}, False),
    ],
)
def test_a_mistake_is_told_in_the_language_of_the_site_or_else_the_locale(ems, tmp_path, runtime, variables, japanese):
    site = tmp_path / "site.yaml"
    site.write_text(f"timezone: UTC\nruntime: {runtime}\ntariff: {{type: flat, per_kwh: 1}}\nstepp: 1h\n")
    english = "line 4: stepp: unknown key. Did you mean 'step'?"
    words = "4 行目: stepp: 不明なキーです。「step」の誤りではありませんか？" if japanese else english
    assert ems("check", site, **variables) == f"error: {site}, {words}\n"


@pytest.mark.parametrize(
    "change",
    [
        "devices.battery.capacity_kwh=-1",
        "devices.battery.capacity_kwh=lots",
        "devices.battery.capacity_kwh=.inf",
        "devices.battery.capacity_kwh=[1]",
        "devices.battery.min_soc=2",
        "devices.battery.type=batery",
        "devices.battery=3",
        "devices.grid.export=some",
        "devices.grid.phases=1.5",
        "devices.roof.curtailable=perhaps",
        "devices.house.power=nothing",
        "name=[a]",
        "timezone=Mars/Olympus",
        "step=7min",
        "period.end=soon",
        "outages=3",
        "series.load={type: csv, path: 3}",
        "series.load={type: csv, files: []}",
    ],
)
def test_no_english_is_left_in_a_site_file_s_mistake(change):
    with pytest.raises(InputError) as caught:
        load_site(HOME, [change])
    assert english_in(str(caught.value))
    assert english_in(caught.value.render("ja").replace("--set ", "")) == []


def test_an_error_keeps_plain_strings_and_its_own_japanese():
    error = InputError(Text("{kw} kW is too much", "{kw} kW は過大です")(kw=3), cure="Lower it.", key="power")
    error = pickle.loads(pickle.dumps(error))
    assert (type(error.problem), error.args) == (str, ("3 kW is too much",))
    assert str(error) == "power: 3 kW is too much. Lower it."
    assert error.render("ja") == "power: 3 kW は過大です。値を下げてください。"


@pytest.mark.parametrize(
    "command",
    [
        ["check"],
        ["plan"],
        ["simulate", "--compare"],
        ["size", "--capacity", "5", "--workers", "1"],
        ["tariffs", "--preset", "tepco_smart_life_s", "--workers", "1"],
    ],
    ids=lambda command: command[0],
)
def test_no_english_is_left_in_what_a_command_prints_or_its_report_says(ems, tmp_path, command):
    out = [] if command == ["check"] else ["--out", tmp_path]
    printed = ems(command[0], HOME, *command[1:], *out, *ONE_DAY, "--set", "name=家", "--set", "runtime.language=ja")
    assert "error" not in printed
    assert english_in(printed) == []
    for page in tmp_path.glob("*.html"):
        body = re.search("<main>(.*)</main>", page.read_text("utf-8"), re.DOTALL)[1]
        assert english_in(re.sub("<.*?>", "|", body)) == []
        assert "mpc" not in body
    for file in (*tmp_path.glob("*.json"), *tmp_path.glob("*.csv")):
        assert not re.search("[ぁ-ん]", file.read_text("utf-8"))


def test_a_plan_s_json_is_in_english_unless_asked(ems):
    def reason(*more):
        plan = json.loads(ems("plan", HOME, "--json", *more, LC_ALL="ja_JP.UTF-8"))
        return plan["steps"][0]["devices"]["battery"]["reason"]

    assert reason().isascii()
    assert not reason("--language", "ja").isascii()


def test_the_questions_and_notes_of_init_are_translated(ems, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"0{day}/02/2026 {hour:02}:00,{1 + hour % 3}" for day in (1, 2, 3) for hour in range(24))
    Path("meter.csv").write_text("\n".join(["time,consumption", *rows]))
    asked = ems("init", "--from", "meter.csv", EMS_LANGUAGE="ja")
    assert "サイトのタイムゾーンはどこですか？" in asked
    answers = ["--timezone", "Asia/Tokyo", "--unit", "kWh", "--date-order", "dmy"]
    told = ems("init", "--from", "meter.csv", *answers, EMS_LANGUAGE="ja")
    assert "site.yaml を書き出しました" in told
    assert english_in(re.sub(r"ems \w+ site|--\S+", "", asked + told)) == []
