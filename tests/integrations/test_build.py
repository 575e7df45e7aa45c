import json
import re
import zipfile

import pytest
import yaml
from homeassistant.helpers.service import async_get_all_descriptions
from PIL import Image

import ems_core
from tests.integrations.support import DOMAIN, FOLDER, STRINGS, add_site


def leaves(node, path=()):
    if not isinstance(node, dict):
        return {path: node}
    return {key: leaf for name, child in node.items() for key, leaf in leaves(child, (*path, name)).items()}


def test_the_zip_and_the_hacs_tree_hold_the_library_and_no_litter(built):
    names = zipfile.ZipFile(built / "ems_core.zip").namelist()
    assert {"manifest.json", "lib/ems_core/__init__.py", "lib/ems_plugins/jepx/source.py"} <= {*names}
    assert not [name for name in names if "__pycache__" in name or "example" in name]
    assert json.loads((built / "hacs" / "hacs.json").read_bytes())["name"] == "EMS Core"
    assert Image.open(FOLDER / "brand" / "icon.png").convert("RGBA").getpixel((128, 128)) == (255, 255, 255, 255)
    assert ems_core.__file__.startswith(str(FOLDER / "lib"))


def test_the_manifest():
    manifest = json.loads((FOLDER / "manifest.json").read_bytes())
    assert {"iot_class", "documentation", "issue_tracker", "codeowners"} <= manifest.keys()
    assert manifest["version"] == ems_core.__version__
    assert not re.search(r"swiglpk|aiohttp|yaml|ems| ", ",".join(manifest["requirements"]).lower())


def test_japanese_has_every_text_with_the_same_placeholders():
    english, japanese = leaves(STRINGS["en"]), leaves(STRINGS["ja"])
    assert english.keys() <= japanese.keys()
    for path, text in english.items():
        assert sorted(re.findall(r"{\w+}", text)) == sorted(re.findall(r"{\w+}", japanese[path])), path


@pytest.mark.parametrize("language", STRINGS)
async def test_every_action_and_field_is_described(hass, language):
    await add_site(hass)
    actions = yaml.safe_load((FOLDER / "services.yaml").read_bytes())
    assert actions.keys() == (await async_get_all_descriptions(hass))[DOMAIN].keys()
    for name, action in hass.services.async_services_for_domain(DOMAIN).items():
        assert {*map(str, action.schema.schema)} == actions[name]["fields"].keys()
        assert STRINGS[language]["services"][name]["fields"].keys() == actions[name]["fields"].keys()
