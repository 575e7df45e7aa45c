import os
import textwrap

import pytest

from tests.support.sites import ems

CLAIMS_BATTERY = """
    from ems_core import hookimpl

    @hookimpl
    def ems_devices():
        from ems_plugins.basics.battery import Battery
        return [type("Other", (Battery,), {})]
"""
BROKEN_HOOK = """
    from ems_core import hookimpl

    @hookimpl
    def ems_devices():
        import a_missing_package
"""


def with_plugin(folder, source):
    (folder / "stranger.py").write_text(textwrap.dedent(source))
    (info := folder / "stranger-1.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: stranger\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[ems_core]\nstranger = stranger\n")
    return os.environ | {"PYTHONPATH": str(folder)}


@pytest.mark.parametrize("source", ["import a_missing_package", BROKEN_HOOK], ids=["module", "hook"])
def test_a_broken_plugin_is_named_and_stops_nothing_else(tmp_path, source):
    result = ems("check", "configs/home.yaml", env=with_plugin(tmp_path, source))
    assert result.returncode == 0
    assert "'stranger' failed to load" in result.stderr
    assert "a_missing_package" in result.stderr


def test_two_plugins_claiming_one_type_is_a_clear_error(tmp_path):
    result = ems("check", "configs/home.yaml", env=with_plugin(tmp_path, CLAIMS_BATTERY))
    assert result.returncode == 2
    assert "'basics' and 'stranger' both claim 'battery'" in result.stderr
