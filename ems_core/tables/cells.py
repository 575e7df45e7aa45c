"""What a single cell or heading looks like."""

import re
import unicodedata
from dataclasses import dataclass, field

_MISSING = re.compile(
    r"n/?a|n/e|n\.[av]\.|na[nt]|null|none|nil|missing|unknown|unavailable|nodata|undefined|err(or)?|x|\\n|-?inf"
    r"|#(n/a|nv|value!|div/0!|ref!|num!)|欠[測損]?|(データ)?なし|未計測"
)
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060")) | dict.fromkeys(map(ord, "−‐‑–—―"), "-")
NUMBER = re.compile(r"[-+▲△(]?[¥$€£]?\.?\d[\d.,' ]*(?:[eE][-+]?\d+)?\)?")
BRACKETED = re.compile(r"[(\[【〔<]([^()\[\]【】〔〕<>]*)[)\]】〕>]")


@dataclass
class Remarks:
    """What a reading has to tell: how it went about it, and what it repaired or set aside."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def plain(cell: str) -> str:
    """A cell without full-width forms, padding, or the wrappers that make a spreadsheet keep it as text."""
    if not cell.isascii():
        cell = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE)
    cell = cell.strip()
    return cell.lstrip("=").strip("'\"") if cell.startswith(("'", '="')) else cell


def fold(name: str) -> str:
    """A heading without the differences that people do not mean."""
    return re.sub(r"[\s_-]", "", plain(name).casefold())


def bare(name: str) -> str:
    """A folded heading without its bracketed unit."""
    return BRACKETED.sub("", fold(name))


def words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", plain(name)).casefold())


def is_missing(cell: str) -> bool:
    """True for a plain cell that says there is no value."""
    return not cell.strip("-ー*/?.× ") or bool(_MISSING.fullmatch(cell.casefold().replace(" ", "")))


def shown(cell: str) -> str:
    """A user's text, quoted, short and safe to print."""
    text = "".join(char if char.isprintable() else " " for char in cell[:60])
    return f"'{text}…'" if len(cell) > 60 else f"'{text}'"


def listed(names: list[str] | tuple[str, ...], most: int = 12) -> str:
    return ", ".join(map(shown, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")
