"""The public API is promised for good.

`released_api.txt` is what has been released. A release appends its new lines, and none is ever changed or removed.
`public_api.txt` is today's, so that a review sees each addition: run this file to write it again.
"""

import dataclasses
import dis
import inspect
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

import ems_core
import ems_core.testing

TODAY, RELEASED = (Path(__file__).with_name(f"{name}_api.txt") for name in ("public", "released"))

# Classes that a plugin is handed without importing them, each under the member that gives it. Their names may change.
HANDED = [
    "Builder.soft_limits",
    "Driver.entities",
    "Driver.orders",
    "Driver.spec",
    "Preview.steps",
    "RuntimeSettings.dashboard",
    "RuntimeSettings.devices",
    "Tariff.demand",
    "Tariff.events",
    "Tick.electricity",
    "Tick.gas",
    "Tick.heat",
]
IN_THE_DOCS = ["ems_plugins.freezer.fit.fit_freezer"]
FOR_LINKS = {"_readings", "_session", "_set_connected", "_subscribe", "_update", "_watched"}
OPERATORS = {f"__{name}__" for name in ("aenter", "aexit", "call", "contains", "enter", "exit", "getitem", "len")}


def is_ours(thing):
    return inspect.isclass(thing) and thing.__module__.startswith(("ems_core", "ems_plugins"))


def signature(function):
    """Such as `(a, b=…, *, c=…) async`."""
    words = []
    for each in inspect.signature(function).parameters.values():
        if each.name in ("self", "cls") or each.name.startswith("_"):
            continue
        if each.kind is each.KEYWORD_ONLY and not any(word.startswith("*") for word in words):
            words.append("*")
        stars = {each.VAR_POSITIONAL: "*", each.VAR_KEYWORD: "**"}.get(each.kind, "")
        words.append(f"{stars}{each.name}{'' if each.default is each.empty else '=…'}")
    return f"({', '.join(words)}){' async' * inspect.iscoroutinefunction(function)}"


def members(cls):
    names = set()
    for base in filter(is_ours, cls.__mro__):
        names.update(vars(base), inspect.get_annotations(base))
        if inspect.isfunction(init := vars(base).get("__init__")):
            names.update(each.argval for each in dis.get_instructions(init) if each.opname == "STORE_ATTR")
    wanted = OPERATORS | (FOR_LINKS if cls is ems_core.Connection else set())
    for name in sorted(name for name in names if name in wanted or not name.startswith(("_", "model_"))):
        member = inspect.getattr_static(cls, name, None)
        if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield f"{name}{signature(getattr(cls, name))}{' abstract' * getattr(member, '__isabstractmethod__', False)}"
        else:
            yield name


def class_given_by(owner, name=None):
    """The class in the annotation of a field, or of what a function or a property returns."""
    member = owner if name is None else inspect.getattr_static(owner, name, None)
    if inspect.isfunction(function := getattr(member, "fget", None) or getattr(member, "func", member)):
        waiting = [inspect.get_annotations(function, eval_str=True)["return"]]
    else:
        waiting = [next(found[name] for base in owner.__mro__ if name in (found := inspect.get_annotations(base)))]
    while not is_ours(annotation := waiting.pop()):
        waiting += get_args(annotation)
    return annotation


def described():
    for module in (ems_core, ems_core.testing):
        for name in sorted(module.__all__):
            thing, label = getattr(module, name), f"{module.__name__}.{name}"
            built_by_hand = is_ours(thing) and not issubclass(thing, BaseModel) and inspect.isfunction(thing.__init__)
            has_arguments = inspect.isfunction(thing) or built_by_hand or dataclasses.is_dataclass(thing)
            yield f"{label}{signature(thing)}" if has_arguments else label
            yield from (f"{label}.{member}" for member in (members(thing) if is_ours(thing) else ()))
    for path in HANDED:
        owner, name = path.split(".")
        yield from (f"ems_core.{path}->{member}" for member in members(class_given_by(getattr(ems_core, owner), name)))
    for path in IN_THE_DOCS:
        module, _, name = path.rpartition(".")
        function = getattr(import_module(module), name)
        yield f"{path}{signature(function)}"
        yield from (f"{path}->{member}" for member in members(class_given_by(function)))


def still_serves(old, new):
    """Whether code written for one signature works with another. An empty one is that of a plain attribute."""
    if not old:
        return True
    if not new or ("async" in old.partition(")")[2]) != ("async" in new.partition(")")[2]):
        return False
    before, after = ([word for word in each[1:].partition(")")[0].split(", ") if word] for each in (old, new))
    kept, added = after[: len(before)], after[len(before) :]
    return (
        len(kept) == len(before)
        and all(now in (was, f"{was}=…") for was, now in zip(before, kept, strict=True))
        and all(word.endswith("=…") or word.startswith("*") for word in added)
    )


def broken_promises(released, today):
    old, new = (
        {(name := line.partition("(")[0]): line.removeprefix(name) for line in lines} for lines in (released, today)
    )
    broken = [f"{name} is gone" for name in old if name not in new]
    for name, now in new.items():
        if name in old and not still_serves(old[name], now):
            broken.append(f"{name}{old[name]} is now {now or 'no function'}")
        if now.endswith("abstract") and name.rpartition(".")[0] in old and not old.get(name, "").endswith("abstract"):
            broken.append(f"{name} is abstract, and released subclasses lack it")
    return broken


def test_all_that_was_released_still_works():
    assert broken_promises(RELEASED.read_text(encoding="utf-8").splitlines(), described()) == []


@pytest.mark.parametrize(
    ("today", "kept"),
    [
        ("A.f(a, b=…)", True),
        ("A.f(a=…, b=…, c=…, *, d=…); A.g(); B; B.f() abstract", True),
        ("A.g(a, b=…)", False),
        ("A.f", False),
        ("A.f(a)", False),
        ("A.f(a, b)", False),
        ("A.f(a, c=…, b=…)", False),
        ("A.f(a, *, b=…)", False),
        ("A.f(a, b=…, *, c)", False),
        ("A.f(a, b=…) async", False),
        ("A.f(a, b=…); A.g() abstract", False),
    ],
)
def test_only_optional_additions_keep_the_promise(today, kept):
    assert (broken_promises(["A", "A.f(a, b=…)"], ["A", *today.split("; ")]) == []) is kept


def test_the_public_api_is_the_listed_one():
    assert list(described()) == TODAY.read_text(encoding="utf-8").splitlines(), f"run {__file__}"


if __name__ == "__main__":
    TODAY.write_text("\n".join(described()) + "\n", encoding="utf-8")
