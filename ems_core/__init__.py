"""EMS Core. The names here, and `ems_core.testing`, are the whole public API; every other module is internal."""

# ruff: noqa: F401
from typing import TYPE_CHECKING

from ems_core import _lazy

__version__ = "0.1.0"

if TYPE_CHECKING:
    from ems_core.billing.demand import Peak
    from ems_core.billing.meter import Meter
    from ems_core.cli.planning import simulate_and_print
    from ems_core.cli.terminal import ForecastsOption, SetOption, SiteArgument, print_table, progress_bar
    from ems_core.contracts.controller import Controller, Policy
    from ems_core.contracts.device import Block, Command, Device, Inputs, Outcome, Reading, Stage, State
    from ems_core.contracts.forecaster import Evidence, Forecaster
    from ems_core.contracts.link import Action, Connection, DeviceSummary, Link, LinkError, Sample, Summary
    from ems_core.contracts.source import SeriesRequest, Source
    from ems_core.contracts.store import Store, Worth
    from ems_core.contracts.subcommand import Subcommand
    from ems_core.contracts.tariff import Prices, Tariff, Usage
    from ems_core.drivers.driver import Driver
    from ems_core.drivers.loader import shipped_drivers
    from ems_core.errors import EmsError, InputError, NoPlanError, suggest
    from ems_core.fetching import CachedFile, Fetched, FetchError, Route
    from ems_core.hookspecs import hookimpl
    from ems_core.loop.hindsight import with_hindsight
    from ems_core.loop.outlook import Outlook
    from ems_core.loop.physics import Tick
    from ems_core.loop.situation import Situation
    from ems_core.model.builder import Builder, Rank
    from ems_core.model.plan import DevicePlan, Plan
    from ems_core.model.problem import Problem
    from ems_core.registry import Registry
    from ems_core.report.figures import run_figure
    from ems_core.report.page import Report, plot_text, plotly_script
    from ems_core.runtime.clock import Clock
    from ems_core.runtime.runtime import Runtime
    from ems_core.runtime.settings import RuntimeSettings, runtime_settings
    from ems_core.runtime.status import Alert, DeviceStatus, LivePlan, Status
    from ems_core.secret import Secret
    from ems_core.series.holidays import public_holidays
    from ems_core.series.record import Record
    from ems_core.series.series import Series
    from ems_core.series.timeline import Array, Timeline
    from ems_core.settings import (
        ClockTime,
        Duration,
        Moment,
        Role,
        SeriesRef,
        Settings,
        SitePath,
        Uses,
        Window,
        format_duration,
        mistake,
        parse_duration,
    )
    from ems_core.simulation.comparison import Comparison, alternatives
    from ems_core.simulation.replay import simulate
    from ems_core.simulation.run import Run, spreadsheet_text
    from ems_core.site.gathering import lay_out, load_record, read_series
    from ems_core.site.loading import load_site, parse_site
    from ems_core.site.settings_file import load_settings
    from ems_core.site.site import Site
    from ems_core.sweeps import SchedulerOption, Sweep, TaskFailure, WorkersOption, Workspace
    from ems_core.tables.decoding import matching_files
    from ems_core.tables.intervals import join_series
    from ems_core.tables.table import Table, read_table
    from ems_core.tables.units import Unit, parse_unit
    from ems_core.text import Notice, Text, money
else:
    __all__, __getattr__ = _lazy.exports(__file__, globals())
