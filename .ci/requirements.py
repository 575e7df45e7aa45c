"""Prints what a Home Assistant environment needs besides Home Assistant. Run it with that environment's Python."""

import json
import sys
import tomllib
from pathlib import Path

import homeassistant
from homeassistant import bootstrap

COMPONENTS = Path(homeassistant.__file__).parent / "components"
USED = {"energy", "frontend", "history", "isal", "logbook", "mqtt", "recorder"}


def of_integrations(domains: set[str]) -> set[str]:
    """The requirements of these integrations and of all that they depend on."""
    waiting, seen, requirements = list(domains), set(domains), set()
    while waiting:
        manifest = json.loads((COMPONENTS / waiting.pop() / "manifest.json").read_text(encoding="utf-8"))
        requirements.update(manifest.get("requirements", []))
        further = {*manifest.get("dependencies", []), *manifest.get("after_dependencies", [])} - seen
        seen |= further
        waiting += further
    return requirements


if __name__ == "__main__":
    started = {*bootstrap.CORE_INTEGRATIONS, *bootstrap.DEFAULT_INTEGRATIONS} if sys.argv[1] == "hass" else set()
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    print(*sorted(of_integrations(USED | started)), *project["dependencies"], sep="\n")
