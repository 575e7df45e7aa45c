"""Writes OUT/hacs, a tree for a HACS repository, and OUT/ems_core.zip, to unpack in custom_components/ems_core."""

import argparse
import json
import re
import shutil
import sys
import tomllib
import zipfile
from pathlib import Path
from typing import Any

from builder.icon import icon_png

ROOT = Path(__file__).parents[2]
OLDEST_HOME_ASSISTANT = "2026.10.0"
_HOME_ASSISTANTS_OWN = {"aiohttp", "pyyaml"}
_UNPUBLISHED = "https://example.org/ems-core"
_LITTER = shutil.ignore_patterns("__pycache__", ".*")


def build(out: Path, repository: str) -> Path:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    tree = out / "hacs"
    component = tree / "custom_components" / "ems_core"
    shutil.rmtree(tree / "custom_components", ignore_errors=True)
    shutil.copytree(ROOT / "integrations" / "custom_components" / "ems_core", component, ignore=_LITTER)
    _bundle(component / "lib", project)
    _write_json(component / "manifest.json", _manifest(component, project, repository))
    (component / "brand").mkdir()
    (component / "brand" / "icon.png").write_bytes(icon_png(256))
    shutil.copy(ROOT / "LICENSE", component)

    sys.dont_write_bytecode = True
    sys.path[:0] = [str(component / "lib")]
    sys.path.append(str(component))  # last, as `select` and `datetime` there are platforms
    from builder.translations import translations

    for language, strings in translations().items():
        _write_json(component / "translations" / f"{language}.json", strings)

    _write_json(tree / "hacs.json", {"name": "EMS Core", "homeassistant": OLDEST_HOME_ASSISTANT})
    shutil.copy(ROOT / "LICENSE", tree)
    shutil.copy(ROOT / "integrations" / "README.md", tree)
    with zipfile.ZipFile(out / "ems_core.zip", "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in sorted(component.rglob("*")):
            archive.write(path, path.relative_to(component))
    return out / "ems_core.zip"


def _bundle(library: Path, project: dict[str, Any]) -> None:
    """The library as an installer would lay it out, entry points included."""
    for package in (ROOT / "ems_core", ROOT / "plugins" / "ems_plugins"):
        shutil.copytree(package, library / package.name, ignore=_LITTER)
    metadata = library / f"ems_core-{project['version']}.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Metadata-Version: 2.1\nName: ems-core\nVersion: {project['version']}\n")
    points = (f"{name} = {module}\n" for name, module in project["entry-points"]["ems_core"].items())
    (metadata / "entry_points.txt").write_text("[ems_core]\n" + "".join(points))


def _manifest(component: Path, project: dict[str, Any], repository: str) -> dict[str, Any]:
    manifest = json.loads((component / "manifest.json").read_bytes())
    repository = repository or project.get("urls", {}).get("Repository", "")
    if not repository:
        print("The manifest's links are placeholders: to publish, give REPOSITORY=https://...", file=sys.stderr)
    owner = re.match(r"https://github\.com/([^/]+)/", repository)
    home = repository.rstrip("/") or _UNPUBLISHED
    wanted = [each.replace(" ", "") for each in project["dependencies"]]
    manifest |= {
        "codeowners": [f"@{owner[1]}"] if owner else [],
        "documentation": home,
        "issue_tracker": f"{home}/issues",
        "requirements": [each for each in wanted if re.split(r"[^\w-]", each)[0].lower() not in _HOME_ASSISTANTS_OWN],
        "version": project["version"],
    }
    return {key: manifest.pop(key) for key in ("domain", "name")} | dict(sorted(manifest.items()))


def _write_json(path: Path, content: object) -> None:
    path.parent.mkdir(exist_ok=True)
    path.write_text(json.dumps(content, indent=2, ensure_ascii=False) + "\n", encoding="utf-8")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out", type=Path, metavar="OUT")
    parser.add_argument("--repository", default="", help="where the HACS tree will be published")
    arguments = parser.parse_args()
    print(build(arguments.out.absolute(), arguments.repository))
