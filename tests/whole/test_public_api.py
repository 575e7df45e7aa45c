"""The public API is promised for good. After a deliberate addition, run this file to write the list again."""

import dataclasses
import inspect
from pathlib import Path

from pydantic import BaseModel

import ems_core
import ems_core.testing

PINNED = Path(__file__).with_name("public_api.txt")


def arguments(function):
    marks = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return ", ".join(
        f"{marks.get(p.kind, '')}{p.name}{'' if p.default is p.empty else '=…'}"
        for p in inspect.signature(function).parameters.values()
        if p.name not in ("self", "cls") and not p.name.startswith("_")
    )


def members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.startswith("ems_core")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for name in sorted(name for name in names if not name.startswith(("_", "model_"))):
        member = inspect.getattr_static(cls, name, None)
        routine = inspect.isfunction(member) or isinstance(member, classmethod | staticmethod)
        yield f"{name}({arguments(getattr(cls, name))})" if routine else name


def described():
    for module in (ems_core, ems_core.testing):
        for name in module.__all__:
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            ours = inspect.isclass(thing) and thing.__module__.startswith("ems_core")
            built_by_hand = (
                ours and not issubclass(thing, BaseModel) and inspect.isfunction(vars(thing).get("__init__"))
            )
            if inspect.isfunction(thing) or built_by_hand or dataclasses.is_dataclass(thing):
                yield f"{label}({arguments(thing)})"
            else:
                yield label
            if ours:
                yield from (f"{label}.{member}" for member in members(thing))


def test_the_public_api_is_the_pinned_one():
    assert list(described()) == PINNED.read_text(encoding="utf-8").splitlines()


if __name__ == "__main__":
    PINNED.write_text("\n".join(described()) + "\n", encoding="utf-8")
