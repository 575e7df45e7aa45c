import os
import subprocess
import sys
from datetime import date
from pathlib import Path

from tests.support.jepx_server import JepxServer, synthetic_price

SITE = """
timezone: Asia/Tokyo
currency: JPY
step: 30min
period: {{start: 2025-03-30, end: 2025-03-31}}
series:
  spot: {{type: jepx, area: kansai, {where}}}
tariff: {{type: market, price: spot}}
devices:
  grid: {{type: grid}}
"""


def test_fetched_files_serve_a_site_without_the_network(tmp_path):
    def ems(*words):
        program, environment = Path(sys.executable).with_name("ems"), os.environ | {"EMS_CACHE_DIR": "cache"}
        return subprocess.run([program, *words], cwd=tmp_path, env=environment, capture_output=True, text=True)

    with JepxServer(since=date(2025, 3, 29)).in_thread() as server:
        fetched = ems("fetch", "jepx", "2024", "--out", "prices", "--url", server.url)
        assert (fetched.returncode, fetched.stdout.strip()) == (0, str(Path("prices/spot_summary_2024.csv")))
        assert "2025-03-29 to 2025-03-31" in fetched.stderr
        server.fail_with(200, b"")
        failed = ems("fetch", "jepx", "2024", "--force", "--url", server.url)
        assert failed.returncode != 0
        assert "empty" in failed.stderr
        assert "Traceback" not in failed.stderr

    for where in (f"url: '{server.url}'", "files: prices/*.csv"):
        (tmp_path / "site.yaml").write_text(SITE.format(where=where))
        printed = ems("series", "site.yaml", "spot")
        values = [float(line.split(",")[1]) for line in printed.stdout.splitlines()[1:]]
        assert values == [synthetic_price(date(2025, 3, 30), slot, "kansai") for slot in range(48)], printed.stderr
