"""Turns pydantic's errors into ours: the file, the line, the key and the cure."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from unicodedata import normalize

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from ems_core.errors import InputError

_MOST_SHOWN = 10
_UNION_BRANCHES = {"float", "str", "int", "[key]"}


def explain(
    error: ValidationError,
    file: str | Path | None,
    lines: Mapping[tuple[str, ...], int],
    overridden: Sequence[tuple[str, ...]] = (),
    inside: tuple[str, ...] = (),
) -> InputError:
    """The first mistake, with the others listed after its cure. `inside` is the path to the validated part."""
    mistakes: dict[str, InputError] = {}
    for detail in error.errors(include_url=False):
        path = inside + tuple(str(part) for part in detail["loc"] if part not in _UNION_BRANCHES)
        if detail["type"] == "ems" and detail["ctx"]["key"]:
            path += tuple(detail["ctx"]["key"].split("."))
        key = ".".join(path)
        if detail["type"] == "too_short" and any(each.startswith(f"{key}.") for each in mistakes):
            continue  # it is short only of the entries that were refused
        problem, cure = _words(detail)
        if any(path[: len(given)] == given or given[: len(path)] == path not in lines for given in overridden):
            mistakes.setdefault(key, InputError(problem, cure=cure, file=file, key=f"--set {key}"))
        else:
            line = next((lines[path[:n]] for n in range(len(path), 0, -1) if path[:n] in lines), 1 if lines else None)
            mistakes.setdefault(key, InputError(problem, cure=cure, file=file, line=line, key=key))
    first, *others = mistakes.values()
    first.cure += "".join(f"\n{other}" for other in others[: _MOST_SHOWN - 1])
    return first


def _words(detail: ErrorDetails) -> tuple[str, str]:
    kind, context, given = detail["type"], detail.get("ctx", {}), detail["input"]
    if kind == "ems":
        return context["problem"], context["cure"]
    if kind == "missing":
        return "is missing", f"Add `{detail['loc'][-1]}`."
    if kind in ("value_error", "assertion_error"):
        return str(context["error"]), ""
    if kind in ("model_type", "dict_type", "model_attributes_type"):
        return "should be a group of keys", "Write `{key: value}`, or indent the keys below it."
    if kind in ("tuple_type", "list_type"):
        return "should be a list", "Write `[first, second]`, or a dash before each item."
    if kind == "too_long":
        return f"has {len(given)} entries", f"Keep to {context['max_length']} at most."
    shown = "an empty value" if given is None else f"'{str(given)[:60]}'"
    if kind in ("float_parsing", "int_parsing") and isinstance(given, str):
        plain = normalize("NFKC", given).strip()
        if share := re.fullmatch(r"(\d{1,3}(?:\.\d+)?) ?%", plain):
            return f"{shown} cannot be used", f"Write it as a share: {float(share[1]) / 100:g}."
        if re.fullmatch(r"-?[0-9.]{1,20}", plain) and plain != given.strip():
            return f"{shown} cannot be used", f"Write it in half-width digits: {plain}."
    wanted = detail["msg"].replace("Input should", "It should").replace(", unable to parse string as a number", "")
    return f"{shown} cannot be used", f"{wanted}."
