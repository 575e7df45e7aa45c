"""What the user has said, what must still be asked, and what is assumed meanwhile."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from ems_core import InputError, tell

Answers = dict[str, list[str]]
"""The values of each flag, by its name with underscores."""


def flag(key: str) -> str:
    return "--" + key.replace("_", "-")


def one_line(text: object) -> str:
    return "".join(char if char.isprintable() else " " for char in str(text))


@dataclass(frozen=True)
class Question:
    text: str
    keys: tuple[str, ...]
    """The flags that answer it."""
    choices: str
    file: str = ""
    """The file that it is about, where the answer may differ between files."""


@dataclass
class Interview:
    """One pass over the files. It goes on past a question with a stand-in answer, so that all are asked at once."""

    answers: Answers
    questions: list[Question] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def answer(self, key: str, file: Path | None = None, allowed: Sequence[str] = ()) -> str | None:
        """The value given for a file as `FILE=VALUE`, or else for all."""
        pairs = [given.rpartition("=") for given in self.answers.get(key, ())]
        own = [value for name, _, value in pairs if name and file and Path(name).name == file.name]
        value = next(reversed(own or [value for name, _, value in pairs if not name]), None)
        if value is not None and allowed and value not in allowed:
            raise InputError(f"'{value}' cannot be used", cure=f"Give {' or '.join(allowed)}.", key=flag(key))
        return value

    def ask(self, text: str, keys: Sequence[str], choices: str, file: str = "") -> None:
        if not any((asked.keys, asked.file) == (tuple(keys), file) for asked in self.questions):
            self.questions.append(Question(one_line(text), tuple(keys), choices, file))

    def assume(self, text: str) -> None:
        if (text := one_line(text)) not in self.assumptions:
            self.assumptions.append(text)

    def as_error(self, listing: str) -> InputError:
        lines = []
        for question in self.questions:
            rivals = sum(other.keys == question.keys for other in self.questions) > 1
            prefix = f"{question.file}=" if question.file and rivals else ""
            flags = "  ".join(f"{flag(key)} {prefix}{question.choices}" for key in question.keys)
            lines += [f"- {question.text}", f"    {flags}"]
        count = len(self.questions)
        problem = f"the files leave {count} question{'s' * (count > 1)} open"
        return InputError(
            problem, cure="\n".join(["Run the command again with the answers:", *lines, listing]).rstrip()
        )

    def prompt(self, listing: str) -> None:
        """Put the questions on the terminal, and add what is typed to the answers."""
        import typer

        if listing:
            tell(listing, "")
        for question in self.questions:
            tell(question.text)
            for key in question.keys:
                default = "none" if len(question.keys) > 1 else None
                typed = str(typer.prompt(f"  {key.replace('_', ' ')} ({question.choices})", default=default)).strip()
                self.answers[key] = [*self.answers.get(key, ()), f"{question.file}={typed}" if question.file else typed]
