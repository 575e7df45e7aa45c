"""The catalogues: for each language, a file that maps English templates to its own.

The files are read on import, so that no sentence has to wait for a disk, and are parsed when first needed.
"""

import json
import logging
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from string import Formatter

_LOG = logging.getLogger(__name__)


def _fields(template: str) -> set[tuple[str, str]]:
    """Each field's name, and whether its format is that of a time, a number or anything."""
    parts = ((name, spec or "") for _, name, spec, _ in Formatter().parse(template) if name is not None)
    return {(name, spec and ("time" if spec.startswith("%") else "number")) for name, spec in parts}


def _fits(english: str, own: object) -> bool:
    try:
        return isinstance(own, str) and bool(own) and _fields(own) <= _fields(english)
    except ValueError:
        return False


def _entries(path: Path, content: bytes) -> dict[str, str]:
    """A mistake costs only its own sentence, or file, which then stays in English."""
    try:
        entries = dict(json.loads(content))
    except (ValueError, TypeError) as error:
        _LOG.warning("%s: %s. Save it as one JSON object, in UTF-8.", path, error)
        return {}
    for english in [english for english, own in entries.items() if not _fits(english, own)]:
        if entries.pop(english):
            _LOG.warning("%s: '%s' stays in English. Use only its own {fields}, as written.", path, english)
    return entries


class Catalogues(Mapping[str, Mapping[str, str]]):
    """By language. A later folder's entries win."""

    def __init__(self, *folders: Path) -> None:
        self.files: dict[str, list[tuple[Path, bytes]]] = {"en": []}
        self._parsed: dict[str, dict[str, str]] = {}
        for path in (path for folder in folders for path in sorted(folder.glob("*.json"))):
            try:
                content = path.read_bytes()
            except OSError as error:
                _LOG.warning("%s: %s. Check its permissions.", path, error.strerror)
            else:
                self.files.setdefault(path.stem.lower().replace("_", "-"), []).append((path, content))

    def __getitem__(self, language: str) -> Mapping[str, str]:
        if language not in self._parsed:
            self._parsed[language] = dict(pair for file in self.files[language] for pair in _entries(*file).items())
        return self._parsed[language]

    def __iter__(self) -> Iterator[str]:
        return iter(self.files)

    def __len__(self) -> int:
        return len(self.files)


_OWN = [Path(folder) for folder in os.environ.get("EMS_LOCALES", "").split(os.pathsep) if folder]
CATALOGUES = Catalogues(Path(__file__).with_name("locales"), *_OWN)
LANGUAGES = tuple(CATALOGUES)


def language_of(wanted: str) -> str:
    """The nearest language that there is: `de-AT`, else `de`, else English."""
    tag = wanted.lower().replace("_", "-")
    return next((each for each in (tag, tag.partition("-")[0]) if each in LANGUAGES), "en")


def words_for(script: str, language: str) -> dict[str, str]:
    """The part of a catalogue that a page's script quotes."""
    quoted = set(script.split('"'))
    return {english: own for english, own in CATALOGUES[language].items() if english in quoted}
