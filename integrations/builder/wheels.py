"""Checks that Home Assistant OS can install a manifest's requirements: musl wheels that fit Home Assistant's pins.

Usage: wheels.py MANIFEST ENVIRONMENT..., each a virtual environment with a release of Home Assistant.
"""

import json
import re
import subprocess
import sys
from pathlib import Path

PLATFORMS = ("x86_64-unknown-linux-musl", "aarch64-unknown-linux-musl")


def pins_of_integrations(package: Path, requirements: list[str]) -> list[str]:
    """Such as `holidays`, which the workday integration pins."""
    names = {re.split(r"[^\w-]", each)[0] for each in requirements}
    manifests = (json.loads(path.read_bytes()) for path in package.glob("components/*/manifest.json"))
    return sorted({pin for it in manifests for pin in it.get("requirements", ()) if pin.partition("==")[0] in names})


def check(manifest: Path, environments: list[Path]) -> bool:
    requirements, sound = json.loads(manifest.read_bytes())["requirements"], True
    for environment in environments:
        package = next(environment.glob("lib/python3*/site-packages/homeassistant"))
        wanted = "\n".join([*requirements, *pins_of_integrations(package, requirements)])
        for platform in PLATFORMS:
            command = [sys.executable, "-m", "uv", "pip", "compile", "-", "--quiet", "--only-binary", ":all:"]
            command += ["--python", str(environment / "bin" / "python"), "--python-platform", platform]
            command += ["--constraints", str(package / "package_constraints.txt")]
            result = subprocess.run(command, input=wanted, capture_output=True, text=True)
            print(f"{environment.name}, {platform}: {result.stderr if result.returncode else 'installable'}")
            sound &= result.returncode == 0
    return sound


if __name__ == "__main__":
    sys.exit(not check(Path(sys.argv[1]), [Path(each) for each in sys.argv[2:]]))
