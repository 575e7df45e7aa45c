"""The files of the dashboard and the card, compressed once and sent so that browsers keep them."""

import asyncio
import gzip
import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from aiohttp import web

from ems_core.languages import CATALOGUES, LANGUAGES, language_of, words_for
from ems_core.report.page import plotly_script

_STATIC = Path(__file__).with_name("static")
_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
    ".json": "application/json",
}
WORDS, PLOTLY = "words.json", "plotly.js"


class Assets:
    """Making one reads the disk. `more` adds a host's own files."""

    def __init__(self, more: Mapping[str, Path] | None = None) -> None:
        self._paths = {path.name: path for path in _STATIC.iterdir()} | {PLOTLY: plotly_script(), **(more or {})}
        self._packed: dict[str, bytes] = {}
        self.names = {*self._paths, WORDS}
        contents = [path.read_bytes() for _, path in sorted(self._paths.items())]
        contents += [content for files in CATALOGUES.files.values() for _, content in files]
        self.digest = hashlib.sha256(b"".join(contents)).hexdigest()[:12]
        """It changes whenever any of them does."""

    async def response(self, request: web.Request, name: str, for_good: bool = False) -> web.Response:
        """With `for_good`, the address holds the digest, so that a browser need never ask again."""
        language = language_of(request.query.get("lang", "en")) if name == WORDS else ""
        caching = "public, max-age=31536000, immutable" if for_good else "no-cache"
        headers = {"Cache-Control": caching, "ETag": f'W/"{self.digest}"', "Vary": "Accept-Encoding"}
        if request.headers.get("If-None-Match") == headers["ETag"]:
            return web.Response(status=304, headers=headers)
        if name + language not in self._packed:
            self._packed[name + language] = await asyncio.to_thread(self._pack, name, language)
        body = self._packed[name + language]
        if "gzip" in request.headers.get("Accept-Encoding", ""):
            headers["Content-Encoding"] = "gzip"
        else:
            body = await asyncio.to_thread(gzip.decompress, body)
        return web.Response(body=body, headers=headers, content_type=_TYPES[Path(name).suffix], charset="utf-8")

    def _pack(self, name: str, language: str) -> bytes:
        if name != WORDS:
            return gzip.compress(self._paths[name].read_bytes(), 6)
        own = (path for each, path in self._paths.items() if each != PLOTLY)
        script = "".join(path.read_text("utf-8") for path in own)
        words = {"language": language, "languages": LANGUAGES, "words": words_for(script, language)}
        return gzip.compress(json.dumps(words, ensure_ascii=False).encode(), 6)
