"""A language is a file, and the built-in one is complete."""

import ast
import json
import os
import re
import subprocess
import sys
from datetime import datetime
from string import Formatter

import pytest

from ems_core import Text
from ems_core.contracts.command import mode_name
from ems_core.documents.yaml_text import read_yaml
from ems_core.languages import CATALOGUES, Catalogues
from ems_core.phrasebook import PHRASE_FIELD
from ems_core.registry import installed
from ems_plugins.tariffs.presets import PRESETS
from tests.support.sentences import ROOT, missing, sentences

JAPANESE = CATALOGUES["ja"]


def fields(template):
    return {name: spec for _, name, spec, _ in Formatter().parse(template) if name is not None}


def test_every_sentence_in_the_source_has_its_japanese():
    """Add what this lists to ja.json or, if nobody will read it, to tests/support/not_sentences.txt."""
    assert missing(JAPANESE) == []


def test_an_error_a_note_a_text_and_a_script_s_words_are_each_looked_for():
    found = {template for _, _, template, _ in sentences()}
    assert {"no series is named '{name}'", "a running total: power comes from its differences"} < found
    assert {"Chart of the plan", "Plan again", "saves about {money}"} < found


def test_each_translation_has_the_fields_of_its_english():
    """But for `{s}`, the plural's ending."""
    assert [it for it, own in JAPANESE.items() if fields(it).keys() - {"s"} != fields(own).keys()] == []


def test_each_template_is_recognised_in_a_finished_sentence():
    def filled(template, english, phrase):
        def value(name, spec):
            place = list(fields(english)).index(name)
            if spec:
                return datetime(2026, 4, 1 + place, 8, 30) if spec.startswith("%") else 12 + place
            return "s" if name == "s" else phrase if PHRASE_FIELD.fullmatch(name) else f"X{place}"

        specs = fields(english)
        shown = {name: format(value(name, spec), spec.replace("z", "")) for name, spec in specs.items()}
        return "".join(text + shown.get(name, "") for text, name, _, _ in Formatter().parse(template))

    wrong, phrase = {}, "the file is empty"
    for english, own in JAPANESE.items():
        is_whole = not re.search(r"^[ ,;:.]| $|\n|}{", english)
        if is_whole and re.search("[a-z]{2}", re.sub("{.*?}", "", english)):
            read = Text("{what}")(what=filled(english, english, phrase)).render("ja")
            wanted = filled(own, english, JAPANESE[phrase])
            if read.rstrip("。").replace(" ", "") != wanted.rstrip("。").replace(" ", ""):
                wrong[english] = read, wanted
    assert wrong == {}


def test_every_mode_of_a_built_in_device_or_driver_has_its_japanese():
    modes = {mode for claims in installed().claims("devices").values() for _, it in claims for mode in it.modes}
    for path in (ROOT / "ems_core/drivers/shipped").glob("*.yaml"):
        modes.update(read_yaml(path)[0].get("modes", ()))
    assert {"auto", "heat", "setpoint", "charge_slowly"} < modes
    assert [mode for mode in modes if re.search("[A-Za-z]", mode_name(mode).render("ja"))] == []
    left = Text(f"car is left in the mode '{mode_name('auto')}', as the grid is down.").render("ja")
    assert "モード「自動」" in left


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_s_words_are_translated(name):
    preset = PRESETS[name]
    for words in (preset.title, preset.status, preset.notes):
        assert not re.search(r"\b[a-z]{3}", Text(words).render("ja"), re.ASCII)


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        (
            "Tom and Jerry.yaml, line 3: devices.car: is missing. Add `car`.",
            "Tom and Jerry.yaml, 3 行目: devices.car: 指定がありません。`car` を追加してください。",
        ),
        (
            "JEPX's prices for fiscal 2024 could not be downloaded: the answer was HTTP 503",
            "JEPX の 2024 年度の価格をダウンロードできませんでした: 応答は HTTP 503 でした",
        ),
        ("no device is named 'the file is empty'", "「the file is empty」という機器はありません"),
        ("unknown key. Choose from: load, price, heat.", "不明なキーです。load, price, heat から選んでください。"),
        (
            "x: 'a' is not among the installed sources. Choose from: csv, measured, sum.",
            "x: インストール済みのデータ源に「a」はありません。csv, measured, sum から選んでください。",
        ),
        (
            "x: Choose from: Hold, Charge now. Map it under `values`.",
            "x: Hold, Charge now から選んでください。`values` で対応付けてください。",
        ),
        (
            "mpc saves 9 JPY against the best timer (a), but with drawbacks (a: starts rise from 2 to 3).",
            "計画運転は、最適なタイマー設定（a）より 9 JPY 安くなります。"
            "ただし不利な点があります（a の起動回数が 2 から 3 に増えます）。",
        ),
        ("the pump broke in the night, at 3 rows of {x}", "the pump broke in the night, at 3 rows of {x}"),
        ("Our cloud is down. Check the path.", "Our cloud is down. パスを確認してください。"),
    ],
)
def test_a_finished_sentence_is_translated_but_for_names_and_what_is_unknown(english, japanese):
    assert Text(english).render("ja") == japanese
    assert Text(english).render("en") == english


@pytest.mark.parametrize(
    "piece", ["load: a; b. c, ", "x: ", "1 of 2 in a and b or 'c' under d, ", "Note: the devices' "]
)
@pytest.mark.parametrize("times", [12, 40, 900])
def test_a_line_that_is_too_tangled_to_translate_is_still_shown(piece, times):
    assert "tail" in Text(f"unknown key. {piece * times}tail").render("ja")


def test_a_failure_inside_a_stored_alert_is_translated():
    alert = Text("urgent alerts cannot be sent there ({why}); it goes on trying")(why="its certificate is not trusted")
    assert Text.from_json(alert.as_json()).render("ja").startswith("緊急の警報を送れません（証明書を信頼できません）")


def test_no_entry_of_the_catalogue_is_refused():
    assert json.loads((ROOT / "ems_core/locales/ja.json").read_bytes()) == CATALOGUES["ja"]


def test_a_third_language_is_a_file_and_reads_stored_sentences(tmp_path):
    (tmp_path / "de.json").write_text(json.dumps({"{kw:.1f} kW for you": "{kw:.1f} kW für dich"}), "utf-8-sig")
    program = (
        "from ems_core import Text; stored = Text('{kw:.1f} kW for you')(kw=2).as_json();"
        "print(ascii([Text.from_json(stored).render(it) for it in ('de-AT', 'fr')]))"
    )
    shown = subprocess.check_output([sys.executable, "-c", program], env=os.environ | {"EMS_LOCALES": str(tmp_path)})
    assert ast.literal_eval(shown.decode()) == ["2.0 kW für dich", "2.0 kW for you"]


def test_a_mistake_in_a_catalogue_costs_only_its_sentence_and_is_named(tmp_path, caplog):
    entries = {"Hold": "Halten", "{kw:.1f} kW": "{kilowatt} kW", "at {at:%H:%M}": "um {at:.1f}", "Run": "{", "Off": ""}
    (tmp_path / "de.json").write_text(json.dumps(entries))
    (tmp_path / "fr.json").write_text("{'Hold'}")
    assert Catalogues(tmp_path) == {"en": {}, "de": {"Hold": "Halten"}, "fr": {}}
    assert [("de.json" in it, "fr.json" in it) for it in caplog.messages] == [(True, False)] * 3 + [(False, True)]
