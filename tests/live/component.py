"""A real Home Assistant with the component installed from its zip, and without the library."""

import os
import subprocess
import sys
import zipfile
from pathlib import Path

from tests.support.hass import TOOLS, Hass

ROOT = Path(__file__).parents[2]


def with_component(folder, configuration, language="en", source=ROOT):
    """It has yet to be started."""
    hass = Hass(folder / "config", configuration, language=language)
    library = subprocess.run([TOOLS / "hass/bin/python", "-I", "-c", "import ems_core"], capture_output=True)
    assert b"No module named 'ems_core'" in library.stderr
    build = [sys.executable, "-m", "builder", folder]
    subprocess.run(build, env=os.environ | {"PYTHONPATH": source / "integrations"}, cwd=source, check=True)
    with zipfile.ZipFile(folder / "ems_core.zip") as archive:
        archive.extractall(hass.folder / "custom_components" / "ems_core")
    return hass
