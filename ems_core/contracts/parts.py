"""The parts that the core needs some plugin to play. A class claims one in `stands_for`, so the core names no type."""

from typing import Any

from ems_core.errors import EmsError
from ems_core.registry import Claims, Registry
from ems_core.settings import Part


def standing_for(registry: Registry, family: str, part: Part) -> dict[str, Any]:
    """The `type` and settings, as a site file would give them, of the installed class that plays a part."""

    def players(found: Claims) -> list[dict[str, Any]]:
        classes = [(kind, cls) for kind, claims in found.items() for _, cls in claims]
        return [{"type": kind, **cls.stands_for[part]} for kind, cls in classes if part in cls.stands_for]

    if found := players(registry._claims_until(family, lambda found: bool(players(found)))):
        return found[0]
    raise EmsError(f"none of the installed {family} stands for '{part}'. See `ems plugins`, and reinstall EMS Core.")
