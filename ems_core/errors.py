"""The errors that EMS Core raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path

from ems_core.text import Text

_LINE, _CURED = Text("line {line}"), Text("{first}. {second}")


class EmsError(Exception):
    """A failure that is explained to the user without a traceback."""

    def render(self, language: str = "en") -> str:
        """The message in a language, as far as it has been translated."""
        return Text(str(self)).render(language)


class InputError(EmsError):
    """Bad input: what is wrong, where, and how to mend it."""

    def __init__(
        self,
        problem: str | Text,
        *,
        cure: str = "",
        file: str | Path | None = None,
        line: int | None = None,
        key: str = "",
    ) -> None:
        super().__init__(str(problem))
        self._text = problem if isinstance(problem, Text) else None
        self.problem = str(problem)
        """What is wrong."""
        self.cure = cure
        """How to mend it."""
        self.file = file
        """The file that holds the mistake."""
        self.line = line
        """Its line, counted from 1."""
        self.key = key
        """Its dotted key."""

    def __str__(self) -> str:
        return self._worded("en")

    def render(self, language: str = "en") -> str:
        return self._worded(language) if type(self).__str__ is InputError.__str__ else super().render(language)

    def _worded(self, language: str) -> str:
        line = _LINE(line=self.line).render(language) if self.line else ""
        place = ", ".join(part for part in (str(self.file or ""), line) if part)
        problem = self._text if self._text and str(self._text) == self.problem else Text(self.problem)
        message = ": ".join(part for part in (place, self.key, problem.render(language)) if part)
        return _CURED(first=message.rstrip(".。"), second=Text(self.cure)).render(language) if self.cure else message


class AmbiguityError(InputError):
    """A file could mean several things, and one setting decides which."""

    def __init__(
        self, problem: str, setting: str = "", choices: Iterable[str] = (), *, cure: str = "", line: int | None = None
    ) -> None:
        super().__init__(problem, cure=cure, line=line)
        self.setting = setting
        """The key that decides, such as `date_order`."""
        self.choices = tuple(choices)
        """Its likely values."""


class NoPlanError(EmsError):
    """The solver gave no usable plan, or the last one has run out."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A cure for a misspelt name: the nearest known one, or else all of them."""
    names = sorted(known)
    nearest = get_close_matches(word, names, n=1)
    family = [name for name in names if name.startswith(f"{word.partition('_')[0]}_")]
    # If it is no slip of the finger, the nearest spelling may well mean another thing.
    if nearest and nearest[0] in family and 1 < len(family) < 7 and not get_close_matches(word, names, cutoff=0.8):
        return f"Did you mean one of {', '.join(family)}?"
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(names)}." if names else "None is defined."
