"""The hooks. Each only registers classes; the core builds, calls and awaits them.

A plugin is a module named in the entry-point group `ems_core`.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Protocol

import pluggy

if TYPE_CHECKING:
    from ems_core import Controller, Device, Forecaster, Link, Source, Subcommand, Tariff

hookspec = pluggy.HookspecMarker("ems_core")
hookimpl = pluggy.HookimplMarker("ems_core")


class Hooks(Protocol):
    @hookspec
    def ems_devices(self) -> Iterable[type["Device"]]:
        """Things that draw, supply or store energy."""

    @hookspec
    def ems_forecasters(self) -> Iterable[type["Forecaster"]]:
        """Ways to turn a series' past into scenarios."""

    @hookspec
    def ems_tariffs(self) -> Iterable[type["Tariff"]]:
        """Ways to price a plan and bill a run."""

    @hookspec
    def ems_controllers(self) -> Iterable[type["Controller"]]:
        """Ways to turn state and forecasts into commands."""

    @hookspec
    def ems_sources(self) -> Iterable[type["Source"]]:
        """Places that a series comes from."""

    @hookspec
    def ems_commands(self) -> Iterable[type["Subcommand"]]:
        """Subcommands of `ems`."""

    @hookspec
    def ems_links(self) -> Iterable[type["Link"]]:
        """Connections to real equipment, for the live runtime."""
