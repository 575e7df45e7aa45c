"""The manual's programs run, and its generated pages are up to date."""

import os
import re
import runpy
import subprocess
import sys
from pathlib import Path

from tests.support.sites import ems


def test_the_tutorial_works_as_it_is_written(tmp_path):
    blocks = re.findall(r"```\w+\n# (\S+)\n(.*?)```", Path("docs/plugins.md").read_text("utf-8"), re.DOTALL)
    for name, text in blocks:
        (tmp_path / name).write_text(text, encoding="utf-8")
    install = [sys.executable, "-m", "uv", "pip", "install", "-q", "-p", sys.executable, "--no-build-isolation"]
    subprocess.run([*install, "--offline", "--target", tmp_path / "installed", tmp_path], check=True)
    environment = os.environ | {"PYTHONPATH": str(tmp_path / "installed")}
    subprocess.run([sys.executable, "-m", "pytest", "-q", "test_my_pump.py"], cwd=tmp_path, env=environment, check=True)
    assert (
        "mpc saves" in ems("simulate", "pool.yaml", "--compare", "--out", "out", cwd=tmp_path, env=environment).stdout
    )
    assert '"name":"pool"' in (tmp_path / "out/report.html").read_text("utf-8")


def test_the_reference_is_up_to_date():
    writer = runpy.run_path("docs/write_reference.py")
    assert writer["TARGET"].read_text("utf-8") == writer["reference"](), "run `make reference`"


def test_the_api_reference_is_up_to_date():
    writer = runpy.run_path("docs/write_api.py")
    assert writer["TARGET"].read_text("utf-8") == writer["api"](), "run `make reference`"


def test_every_public_name_and_member_has_a_docstring():
    assert runpy.run_path("docs/write_api.py")["undocumented"]() == []


def test_the_embedding_example_runs(capsys):
    exec(re.search(r"```python\n(.*?)```", Path("docs/embedding.md").read_text("utf-8"), re.DOTALL)[1], {})
    assert capsys.readouterr().out.strip().endswith(".")
