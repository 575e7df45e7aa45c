"""Translates a finished English sentence, by finding the catalogue's templates that it was made from.

Errors and notes are plain strings: plugins write them, they are joined and nested on their way up, and they are stored.
So they are translated last, where the reader's language is known. Of all the ways to read a line as templates, the
one that explains the most of it wins. What no template explains, such as a name or a path, stays as it is.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache
from string import Formatter
from typing import NamedTuple

from ems_core.languages import CATALOGUES, language_of

PHRASE_FIELD = re.compile(r"(what|why|problem|cure|label)\d?")
"""The fields that hold a phrase, which is translated in its turn. Any other holds a value."""

_NUMBER = r" *[-+]?(?:\d[\d,]*(?:\.\d+)?(?:e[-+]\d+)?%?|nan|inf)"
_BREAK, _COMMA = re.compile(r"(?<=[.?]) |[:;] "), re.compile(", ")
_UNSPACED = "[\u3000-\u9fff\uff00-\uffef] [\u3000-\u9fff\uff00-\uffef]"  # slow to compile, so not on import
_MARGIN = re.compile(r"\s*(?:[-#] )?")
_NO_VALUE = re.compile(r"(?:^| )[a-z]{2,} | [a-z]{2,}$|[:;] ")
_LONGEST_LINE, _MOST_BREAKS, _MOST_PIECES = 1500, 40, 1500  # past these, a line stays in English


class _Reading(NamedTuple):
    explained: float
    """The characters that templates account for. Fractions settle ties."""
    text: str


def _pattern_of(spec: str) -> str:
    if not spec.startswith("%"):
        return _NUMBER if spec else "(?:'[^']*')?.*?"
    return re.sub("%.", lambda code: r"\d+" if code[0][1] in "YmdHMS" else r"\S*", re.escape(spec))


def _joined(first: str, second: str) -> str:
    """Japanese has a space round a field only if the field is in Latin letters."""
    return first.rstrip(" ") + second.lstrip(" ") if re.search(_UNSPACED, first[-2:] + second[:2]) else first + second


@dataclass
class _Entry:
    english: str
    own: str

    def __post_init__(self) -> None:
        english, own = self.english.removesuffix("."), self.own
        if english != self.english:
            own = own.removesuffix("。").removesuffix(".")
        if english[0] in " ,.;:":  # a piece that the source adds to another
            english, own = "{what0}" + english, "{what0}" + own
        if english[-1] == " ":
            english, own = english + "{what9}", own + "{what9}"
        self.parts, self._own = list(Formatter().parse(english)), own
        self.literals = [text for text, *_ in self.parts if text]
        self.clue = max(self.literals, key=len, default="")[1:]  # a sentence may have gained or lost its capital
        words = re.findall("[A-Za-z]+", " ".join(self.literals))
        self.is_slight = len(words) < 2 or len("".join(words)) < 7
        """Too short to be sure of, like `{count} rows`: it might be the end of some other sentence."""
        self.adds_clause = bool(re.match(r"{\w+}[,;.] ", english))
        self.needs_context = bool(re.fullmatch(r"\w+|{\w+} \w+ {\w+}", english))
        """A single word, or one between two fields: it might be part of somebody's name for a thing."""

    @cached_property
    def pattern(self) -> re.Pattern[str]:
        pieces = [
            re.escape(text) + ("" if name is None else "(s?)" if name == "s" else f"({_pattern_of(spec or '')})")
            for text, name, spec, _ in self.parts
        ]
        return re.compile(re.sub("^[A-Za-z]", r"(?i:\g<0>)", "".join(pieces)) + r"(\.?)")

    def filled(self, values: Mapping[str, str]) -> str:
        sentence = ""
        for text, name, _, _ in Formatter().parse(self._own):
            sentence = _joined(_joined(sentence, text), values.get(name or "", ""))
        return sentence


class _Line:
    """The search through one line."""

    def __init__(self, line: str, language: str) -> None:
        self._catalogue = CATALOGUES[language]
        self._entries = [entry for entry in _entries(language) if entry.clue in line]
        self._begun = 0
        self._seen: dict[tuple[str, bool], _Reading] = {}

    def read(self, text: str, is_phrase: bool) -> _Reading:
        """The best reading of a part of the line."""
        if (text, is_phrase) not in self._seen:
            self._begun += 1
            if self._begun > _MOST_PIECES:
                raise RecursionError
            entries = [entry for entry in self._entries if entry.clue in text]
            readings = [_Reading(0, text)]
            readings += [self._as(it, text) for it in entries if is_phrase or not it.needs_context]
            if entries and (gaps := list(_BREAK.finditer(text))):
                readings += [self._in_two(text, gap, False) for gap in gaps]
            elif entries and not any(reading.explained for reading in readings):  # else the list is a field's value
                gaps = list(_COMMA.finditer(text))
                readings += [self._in_two(text, gap, is_phrase) for gap in gaps if len(gaps) <= _MOST_BREAKS]
            self._seen[text, is_phrase] = max(readings, key=lambda reading: reading.explained)
        return self._seen[text, is_phrase]

    def _as(self, entry: _Entry, text: str) -> _Reading:
        match = all(it[1:] in text for it in entry.literals) and entry.pattern.fullmatch(text)
        if not match:
            return _Reading(0, text)
        *found, stop = match.groups()
        names = [name for _, name, _, _ in entry.parts if name is not None]
        explained, values = sum(map(len, entry.literals)) + 0.05 * text.startswith(entry.parts[0][0]), {}
        explained += 1e-5 * len(text) * entry.adds_clause  # to the whole sentence, rather than to its last field
        for name, value in zip(names, found, strict=True):
            inner = self.read(value, True) if PHRASE_FIELD.fullmatch(name) else _Reading(0, value)
            if entry.is_slight and not inner.explained and _NO_VALUE.search(re.sub("'.*?'", "", value)):
                return _Reading(0, text)
            # A field at either end must not swallow the sentences round it, nor the place before them.
            swallowed = ". " in value or (text.startswith(value) and ": " in value)
            explained, values[name] = explained + inner.explained - 0.2 * swallowed, inner.text
        return _Reading(explained, entry.filled(values) + (stop and self._catalogue.get(".", ".")))

    def _in_two(self, text: str, gap: re.Match[str], is_phrase: bool) -> _Reading:
        first, rest = self.read(text[: gap.start()], is_phrase), self.read(text[gap.end() :], is_phrase)
        joint = self._catalogue.get(gap[0], gap[0]) if first.explained and rest.explained else gap[0]
        if joint == " " and first.text.endswith(("。", "？")):
            joint = ""
        explained = first.explained + rest.explained
        # A list may be of somebody's own options, so it is weak evidence that its items are among our words.
        return _Reading(explained / 10 if gap[0] == ", " else explained - 0.1, first.text + joint + rest.text)


@cache
def _entries(language: str) -> list[_Entry]:
    """A template of nothing but punctuation and plain fields would match anything."""
    telling = (pair for pair in CATALOGUES[language].items() if re.search(r"[\w%]", re.sub(r"{\w+}", "", pair[0])))
    return [_Entry(english, own) for english, own in telling if "\n" not in english]


def _translated_line(line: str, language: str, is_phrase: bool) -> str:
    sentence = _MARGIN.sub("", line, count=1)
    if len(line) > _LONGEST_LINE or len(_BREAK.findall(line)) > _MOST_BREAKS:
        return line
    own = None if "{" in sentence else CATALOGUES[language].get(sentence)
    try:
        return line.removesuffix(sentence) + (own or _Line(sentence, language).read(sentence, is_phrase).text)
    except RecursionError:
        return line


@lru_cache(maxsize=1024)
def translate(english: str, language: str, *, is_phrase: bool = False) -> str:
    """Text in a language, as far as its catalogue has it. With `is_phrase`, it is known not to be a name."""
    if (known := language_of(language)) == "en" and not CATALOGUES["en"]:
        return english
    return "\n".join(_translated_line(line, known, is_phrase) for line in english.split("\n"))
