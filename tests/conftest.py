import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference cases, which is not part of the repository."""
    folder = Path(os.environ.get("EMS_SHARED", Path(__file__).parents[2] / "shared")).resolve()
    if not (folder / "cases").is_dir():
        pytest.skip(f"no real data at {folder}; set EMS_SHARED to its folder")
    return folder


@pytest.fixture(params=["highs", "glpk"])
def solver(request):
    return request.param


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"CI provides every part, so a skip is a failure: {report.longrepr}"
    return report
