"""Sentences for people, in any language that has a catalogue."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from numbers import Integral, Real
from typing import Any

from ems_core.languages import CATALOGUES, language_of
from ems_core.phrasebook import PHRASE_FIELD, translate


@dataclass(frozen=True, slots=True)
class Text:
    """A `str.format` template with its figures; nothing is formatted until somebody reads it.

    With no figures, it may also be a finished sentence, which is translated by the templates that it was made from.
    """

    en: str
    """The template in English."""
    ja: str = ""
    """The template in Japanese; if empty, the catalogue's serves, or else the English."""
    figures: Mapping[str, object] = field(default_factory=dict)
    """The values of the template's fields."""

    def __call__(self, **figures: object) -> "Text":
        """The same template with these figures."""
        return Text(self.en, self.ja, figures)

    def render(self, language: str = "en") -> str:
        """The sentence in a language, with its figures filled in."""
        known = language_of(language)
        template = self.ja if self.ja and known == "ja" else CATALOGUES[known].get(self.en)
        if not self.figures:
            return template or translate(self.en, known)
        figures = {name: _shown(name, value, known) for name, value in self.figures.items()}
        return (template or self.en).format_map(figures)

    def __str__(self) -> str:
        return self.render()

    def as_json(self) -> dict[str, Any]:
        """Internal. Plain data, from which it can later be rendered in any language."""
        figures = {name: _plain(value) for name, value in self.figures.items()}
        return {"en": self.en, **({"ja": self.ja} if self.ja else {}), **({"figures": figures} if figures else {})}

    @classmethod
    def from_json(cls, saved: Mapping[str, Any]) -> "Text":
        """Internal. The reverse of `as_json`."""
        return cls(saved["en"], saved.get("ja", ""), {k: _revived(v) for k, v in saved.get("figures", {}).items()})


def _plain(value: object) -> object:
    if isinstance(value, Text):
        return value.as_json()
    if isinstance(value, datetime):
        return {"moment": value.isoformat()}
    if isinstance(value, Integral):
        return int(value)
    return float(value) if isinstance(value, Real) else str(value)


def _revived(value: Any) -> object:
    if not isinstance(value, dict):
        return value
    return datetime.fromisoformat(value["moment"]) if "moment" in value else Text.from_json(value)


class _Large(float):
    """A figure that is written out in full where significant digits would give an exponent."""

    def __format__(self, spec: str) -> str:
        return format(float(self), ",.0f" if spec.endswith("g") else spec)


def _shown(name: str, value: object, language: str) -> object:
    if isinstance(value, Text):
        return value.render(language)
    if isinstance(value, str) and PHRASE_FIELD.fullmatch(name):
        return translate(value, language, is_phrase=True)
    return _Large(value) if isinstance(value, float) and abs(value) >= 999.5 else value


@dataclass(frozen=True, slots=True)
class Notice:
    """A warning. `amount` ranks repeats of the same template, so that the worst is the one reported."""

    text: Text
    """What is wrong."""
    subject: str = ""
    """The device or series concerned; empty for the whole site."""
    amount: float = 0.0
    """How bad it is, in any unit."""
    at: float | None = None
    """When it happens, in epoch seconds; None for now."""

    def render(self, language: str = "en") -> str:
        """The sentence, after its subject."""
        return f"{self.subject}: {self.text.render(language)}" if self.subject else self.text.render(language)


_ONCE = Text("{what} ({first:%Y-%m-%d %H:%M})")
_REPEATED = Text("{what} (worst of {count:,} times, at {worst:%Y-%m-%d %H:%M}; first at {first:%Y-%m-%d %H:%M})")


class NoticeLog:
    """Folds repeated notices into one each, in constant memory."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._seen: dict[tuple[str, str], tuple[Notice, float, float, int]] = {}
        self._undated: set[tuple[str, str]] = set()

    def add(self, notice: Notice, now: float, *, of_period: bool = False) -> None:
        """One that is `of_period` gets no time, unless it has its own or comes again."""
        key, at = (notice.subject, notice.text.en), now if notice.at is None else notice.at
        if of_period and notice.at is None:
            self._undated.add(key)
        worst, worst_at, first, count = self._seen.get(key, (notice, at, at, 0))
        if notice.amount > worst.amount:
            worst, worst_at = notice, at
        self._seen[key] = (worst, worst_at, first, count + 1)

    def folded(self) -> list[Notice]:
        return [
            notice
            if count == 1 and key in self._undated
            else Notice(
                (_ONCE if count == 1 else _REPEATED)(
                    what=notice.text,
                    count=count,
                    first=datetime.fromtimestamp(first, self._zone),
                    worst=datetime.fromtimestamp(worst_at, self._zone),
                ),
                notice.subject,
                notice.amount,
                first,
            )
            for key, (notice, worst_at, first, count) in self._seen.items()
        ]


def money(amount: float, currency: str) -> str:
    """A sum as people write it: whole units once it is large, cents while it is small."""
    return f"{amount:,.0f} {currency}" if abs(amount) >= 1000 else f"{amount:,.2f} {currency}"
