"""Pyomo, imported when a model is first built. It takes longer to import than a site takes to load and check."""

from importlib import import_module
from typing import Any


class _Pyomo:
    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):  # tools that inspect a module ask for these
            raise AttributeError(name)
        found = getattr(import_module("pyomo.environ"), name)
        setattr(self, name, found)
        return found


pyo: Any = _Pyomo()
"""`pyomo.environ`, imported on first use, so that commands which plan nothing start quickly."""
