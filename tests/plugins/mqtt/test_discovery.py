from ems_core import DeviceSummary, Summary
from ems_plugins.mqtt import discovery


def test_entities_are_named_in_the_site_s_language_and_keep_their_ids():
    def entities(language):
        summary = Summary("Home", "off", "JPY", devices={"Battery": DeviceSummary("hold", "")}, language=language)
        return {it["unique_id"]: it["name"] for it in discovery.config("ems", summary)["components"].values()}

    english, japanese = entities("en"), entities("ja")
    assert english.keys() == japanese.keys()
    assert {"Savings", "Battery planned power"} < {*english.values()}
    assert {"節約額", "Battery の計画電力"} < {*japanese.values()}
    assert not any(name.isascii() for name in japanese.values())
