"""Runs the same work on the release and on this checkout, each in a fresh process, and measures it."""

import compileall
import json
import os
import subprocess
import sys
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile

ROOT = Path(__file__).parents[2]
RELEASE = "9ceaaab"

_WHERE_FROM = """
import importlib.metadata as metadata, ems_core, ems_plugins
print(ems_core.__file__, ems_plugins.__file__, metadata.distribution("ems-core").locate_file(""), sep="\\n")
"""


@dataclass(frozen=True)
class Measured:
    seconds: float
    """CPU time of the process and of those that it waited for, unless the work timed itself."""
    mb: float
    """The most memory that any one of them held."""
    output: str


class Tree:
    """A copy of the source, with its own entry points in front of the installed ones."""

    def __init__(self, source: Path, scratch: Path) -> None:
        self._scratch = scratch
        self._paths = [source, source / "plugins", _metadata_folder(source, scratch)]
        for package in (source / "ems_core", source / "plugins" / "ems_plugins"):
            compileall.compile_dir(package, quiet=1)  # as installing does
        found = self.run(["-c", _WHERE_FROM]).output.splitlines()
        if not all(Path(file).is_relative_to(path) for file, path in zip(found, self._paths, strict=True)):
            sys.exit(f"An installed copy of EMS Core hides the one in {source}: {', '.join(found)}")

    def run(self, arguments: Sequence[object]) -> Measured:
        """Run Python in an empty folder. Work that times itself prints `{"seconds": ...}` as its last line."""
        threads = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        environment = os.environ | threads | {"PYTHONPATH": os.pathsep.join(map(str, self._paths))}
        command = [sys.executable, *map(str, arguments)]
        with TemporaryDirectory(dir=self._scratch) as folder, TemporaryFile() as out, TemporaryFile() as errors:
            process = subprocess.Popen(command, cwd=folder, env=environment, stdout=out, stderr=errors)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            out.seek(0)
            errors.seek(0)
            if process.returncode:
                sys.exit(f"{' '.join(command)} failed on {self._paths[0]}:\n{errors.read().decode()}")
            output = out.read().decode()
        last = output.strip().rpartition("\n")[2]
        seconds = json.loads(last)["seconds"] if last.startswith('{"seconds"') else usage.ru_utime + usage.ru_stime
        return Measured(seconds, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output)


def release_and_checkout(scratch: Path) -> tuple[Tree, Tree]:
    return Tree(unpack_release(scratch), scratch / "release"), Tree(ROOT, scratch / "checkout")


def unpack_release(scratch: Path) -> Path:
    """The release's source, from git's history."""
    source = scratch / "release" / "source"
    source.mkdir(parents=True)
    try:
        archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        sys.exit(
            f"The release, commit {RELEASE}, is not in this copy's history, so there is nothing to compare with. "
            "Install git and use a full clone, or run `git fetch --unshallow`."
        )
    subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
    return source


def _metadata_folder(source: Path, scratch: Path) -> Path:
    """What installing `source` would write. Of two distributions of one name, Python takes the first on its path."""
    project = tomllib.loads((source / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    info = scratch / "metadata" / f"ems_core-{project['version']}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {project['name']}\nVersion: {project['version']}\n")
    lines = []
    for group, points in project["entry-points"].items():
        lines += [f"[{group}]", *(f"{name} = {target}" for name, target in points.items())]
    (info / "entry_points.txt").write_text("\n".join(lines))
    return info.parent
