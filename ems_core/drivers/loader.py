"""Reads driver files, shipped or the user's own."""

from functools import cache
from pathlib import Path

import yaml
from pydantic import ValidationError

from ems_core.drivers.format import VERSION, DriverFile
from ems_core.errors import InputError


@cache
def shipped_drivers() -> dict[str, DriverFile]:
    """The drivers that come with the library, by the name that a site file gives as `type`."""
    return {path.stem: read_driver(path) for path in sorted(Path(__file__).with_name("shipped").glob("*.yaml"))}


def read_driver(path: Path) -> DriverFile:
    try:
        content = path.read_bytes()
        tree, given = yaml.compose(content, yaml.SafeLoader), yaml.safe_load(content)
    except OSError as error:
        raise InputError(f"cannot read the driver: {error.strerror}", cure="Check the path.", file=path) from None
    except (yaml.YAMLError, ValueError, RecursionError) as error:
        mark = getattr(error, "problem_mark", None)
        problem = f"this is not valid YAML: {getattr(error, 'problem', None) or 'it cannot be decoded'}"
        cure = "Save it as UTF-8, indented with spaces."
        raise InputError(problem, cure=cure, file=path, line=mark.line + 1 if mark else None) from None
    if tree is None or not isinstance(given, dict):
        raise InputError("this is not a driver", cure=f"Start it with `version: {VERSION}`.", file=path)
    if isinstance(version := given.get("version"), int) and version > VERSION:
        raise InputError(f"version {version} of the driver format is too new", cure="Update EMS Core.", file=path)
    _refuse_repeats(tree, path, set())
    try:
        return DriverFile.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        context = first.get("ctx", {})
        keys = [str(key) for key in (*first["loc"], *str(context.get("key", "")).split(".")) if key != ""]
        problem = first["msg"].removeprefix("Value error, ")
        raise InputError(problem, file=path, line=_line_of(tree, keys), key=".".join(keys)) from None


def _refuse_repeats(node: yaml.Node, path: Path, visited: set[int]) -> None:
    """YAML keeps the last of two equal keys without a word."""
    if id(node) in visited or isinstance(node, yaml.ScalarNode):
        return
    visited.add(id(node))
    seen = set()
    for key, child in node.value if isinstance(node, yaml.MappingNode) else ((None, item) for item in node.value):
        if key is not None:
            if str(key.value) in seen:
                line = key.start_mark.line + 1
                raise InputError(f"'{key.value}' is given twice", cure="Keep one.", file=path, line=line)
            seen.add(str(key.value))
        _refuse_repeats(child, path, visited)


def _line_of(node: yaml.Node, keys: list[str]) -> int:
    line = node.start_mark.line
    for key in keys:
        if isinstance(node, yaml.MappingNode):
            children = {str(name.value): (name, child) for name, child in node.value}
        elif isinstance(node, yaml.SequenceNode):
            children = {str(index): (child, child) for index, child in enumerate(node.value)}
        else:
            break
        if key not in children:
            break
        marked, node = children[key]
        line = marked.start_mark.line
    return int(line) + 1
