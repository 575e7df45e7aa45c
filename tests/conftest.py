import os
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
os.environ.update(LC_ALL="C.UTF-8", EMS_LANGUAGE="")  # the `ems` command follows both

# By a word in the reason for a skip: the part that is missing, and how to get it.
PARTS = {
    "EMS_SHARED": ("The real data", "it may not be redistributed; put it in ../shared, or set EMS_SHARED"),
    ".ci/isolated": ("A network namespace", "`.ci/isolated true` must work: Linux, iproute2 and user namespaces"),
    "Chromium": ("Chromium", "put `chromium` on the PATH; or, as root on Debian, .ci/provide"),
    "Mosquitto": ("Mosquitto", "put `mosquitto` on the PATH; or, as root on Debian, .ci/provide"),
    "Home Assistant": ("A real Home Assistant", "as root on Debian, .ci/provide"),
}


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


def pytest_terminal_summary(terminalreporter):
    """Leave a line for each missing part in the file that `make test` prints last."""
    missing = Counter()
    for report in terminalreporter.stats.get("skipped", ()):
        reason = report.longrepr[-1].removeprefix("Skipped: ")
        missing[next((part for word, part in PARTS.items() if word in reason), ("Another part", reason))] += 1
    if file := os.environ.get("EMS_SKIPPED"):
        lines = [f"{part} ({count} test{'s' * (count > 1)}): {cure}\n" for (part, cure), count in missing.items()]
        Path(file).write_text("".join(sorted(lines)), encoding="utf-8")
