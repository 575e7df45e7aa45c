"""Loads the public names on first use, so that `ems --help` imports no solver."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any


def exports(package_file: str, namespace: dict[str, Any]) -> tuple[list[str], Callable[[str], Any]]:
    """Build `__all__` and `__getattr__` from the `if TYPE_CHECKING` imports, so that the API is listed once."""
    homes = {
        alias.name: node.module
        for block in ast.parse(Path(package_file).read_text(encoding="utf-8")).body
        if isinstance(block, ast.If)
        for node in block.body
        if isinstance(node, ast.ImportFrom) and node.module
        for alias in node.names
    }

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module 'ems_core' has no attribute '{name}'")
        namespace[name] = getattr(import_module(homes[name]), name)
        return namespace[name]

    return sorted(homes), load
