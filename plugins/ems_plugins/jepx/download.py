"""Downloads and saves JEPX's yearly files, for `ems fetch jepx`."""

import asyncio
import sys
import time
from datetime import datetime
from math import inf
from pathlib import Path

from ems_core import FetchError, InputError, tell
from ems_plugins.jepx.service import PUBLISHED_AT_S, URL, YearFile, due_until
from ems_plugins.jepx.spot_file import FIRST_YEAR, JAPAN, file_name, fiscal_year


async def save_years(years: list[int], out: Path | None, url: str | None, *, force: bool) -> None:
    now = time.time()
    latest = fiscal_year(due_until(now, PUBLISHED_AT_S) - 1)
    if url and not url.startswith(("http://", "https://")):
        raise InputError(f"'{url}' is not a web address", cure="Begin it with https://.", key="--url")
    for year in years:
        if not FIRST_YEAR <= year <= latest:
            raise InputError(f"JEPX has no prices for fiscal {year}", cure=f"Choose from {FIRST_YEAR} to {latest}.")
    for year in sorted(set(years or (fiscal_year(now), latest))):
        file = YearFile(url or URL, year)
        try:
            fetched = await file.fetch(now, inf, PUBLISHED_AT_S, force=force)
            if fetched.failure:
                raise fetched.failure
        except FetchError as error:
            problem = f"JEPX's prices for fiscal {year} could not be downloaded: {error.problem}"
            raise InputError(problem, cure="Check the network and try again; any saved copy is kept.") from None
        await asyncio.to_thread(_deliver, file, fetched.content, out)
    tell(
        "Source: Japan Electric Power Exchange (JEPX), which asks to be named wherever these are used.", file=sys.stderr
    )


def _deliver(file: YearFile, content: bytes, out: Path | None) -> None:
    path = out / file_name(file.year) if out else file.cache.path
    try:
        if not path.is_file() or path.read_bytes() != content:
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(".part")
            draft.write_bytes(content)
            draft.replace(path)
    except OSError as error:
        cure = "Choose another folder with --out or EMS_CACHE_DIR."
        raise InputError(f"the file cannot be written ({error.strerror})", cure=cure, file=path) from None
    first, last = (datetime.fromtimestamp(start, JAPAN) for start in file.prices(content, "system").starts[[0, -1]])
    tell(f"Fiscal {file.year}: {first:%Y-%m-%d} to {last:%Y-%m-%d}", file=sys.stderr)
    print(path)
