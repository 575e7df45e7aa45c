# The public API. `__init__.py` loads each name on first use.
from .cli.planning import simulate_and_print as simulate_and_print
from .contracts.billing.meter import Meter as Meter
from .contracts.billing.peak import Peak as Peak
from .contracts.billing.prices import Prices as Prices, Usage as Usage
from .contracts.builder import Block as Block, Builder as Builder, Inputs as Inputs, Rank as Rank
from .contracts.command import Command as Command, Outcome as Outcome, State as State
from .contracts.controller import Controller as Controller, Policy as Policy
from .contracts.device import Device as Device, Reading as Reading, Stage as Stage
from .contracts.forecaster import Evidence as Evidence, Forecaster as Forecaster
from .contracts.level_scale import LevelScale as LevelScale
from .contracts.link import (
    Action as Action,
    Connection as Connection,
    DeviceSummary as DeviceSummary,
    Link as Link,
    LinkError as LinkError,
    Sample as Sample,
    Summary as Summary,
)
from .contracts.modelling import pyo as pyo
from .contracts.outlook import Outlook as Outlook
from .contracts.override import Override as Override, OverrideTerms as OverrideTerms
from .contracts.plan import DevicePlan as DevicePlan, Plan as Plan
from .contracts.refitting import DeviceLog as DeviceLog, Refitting as Refitting
from .contracts.results import Measure as Measure, Service as Service, Stock as Stock
from .contracts.safety import (
    ColdLimit as ColdLimit,
    PhaseLimit as PhaseLimit,
    Safety as Safety,
    SharedLimit as SharedLimit,
    Shed as Shed,
)
from .contracts.site import Site as Site
from .contracts.situation import Situation as Situation
from .contracts.source import SeriesRequest as SeriesRequest, Source as Source
from .contracts.store import Store as Store, Worth as Worth
from .contracts.subcommand import Subcommand as Subcommand
from .contracts.tariff import Tariff as Tariff
from .contracts.tick import Bus as Bus, Tick as Tick
from .contracts.vocabulary import Vocabulary as Vocabulary
from .documents.settings_file import load_settings as load_settings
from .drivers.driver import Driver as Driver
from .drivers.loader import shipped_drivers as shipped_drivers
from .errors import (
    AmbiguityError as AmbiguityError,
    EmsError as EmsError,
    InputError as InputError,
    NoPlanError as NoPlanError,
    suggest as suggest,
)
from .fetching import CachedFile as CachedFile, Fetched as Fetched, FetchError as FetchError, Route as Route
from .hookspecs import hookimpl as hookimpl
from .loop.hindsight import with_hindsight as with_hindsight
from .loop.preview import Preview as Preview
from .model.problem import Problem as Problem
from .registry import Registry as Registry
from .report.figures import run_figure as run_figure
from .report.page import Report as Report, plot_text as plot_text, plotly_script as plotly_script
from .runtime.backup import back_up as back_up, restore_backup as restore_backup
from .runtime.clock import Clock as Clock
from .runtime.control.recovery import restore_equipment as restore_equipment
from .runtime.control_test import ControlTest as ControlTest, ControlTestStep as ControlTestStep
from .runtime.fit_status import FitStatus as FitStatus
from .runtime.override_status import OverrideOffer as OverrideOffer, OverrideStatus as OverrideStatus
from .runtime.runtime import Runtime as Runtime
from .runtime.settings import RuntimeSettings as RuntimeSettings, runtime_settings as runtime_settings
from .runtime.status import Alert as Alert, DeviceStatus as DeviceStatus, LivePlan as LivePlan, Status as Status
from .secret import Secret as Secret
from .series.arithmetic import add_series as add_series
from .series.holidays import public_holidays as public_holidays
from .series.record import Record as Record
from .series.series import Series as Series
from .series.timeline import Array as Array, Timeline as Timeline
from .settings import (
    ClockTime as ClockTime,
    Duration as Duration,
    Moment as Moment,
    Role as Role,
    SeriesRef as SeriesRef,
    Settings as Settings,
    SitePath as SitePath,
    Uses as Uses,
    Window as Window,
    format_duration as format_duration,
    mistake as mistake,
    parse_duration as parse_duration,
)
from .simulation.comparison import Comparison as Comparison, alternatives as alternatives
from .simulation.planning import plan as plan
from .simulation.replay import simulate as simulate, simulate_together as simulate_together
from .simulation.run import Run as Run, spreadsheet_text as spreadsheet_text
from .site.loading import load_site as load_site, parse_site as parse_site
from .site.series import lay_out as lay_out, load_record as load_record, read_series as read_series
from .storage.device import Storage as Storage, stationary_stores as stationary_stores
from .sweeps import (
    SchedulerOption as SchedulerOption,
    Sweep as Sweep,
    TaskFailure as TaskFailure,
    WorkersOption as WorkersOption,
    Workspace as Workspace,
)
from .tables.channels import Channel as Channel
from .tables.decoding import matching_files as matching_files
from .tables.intervals import join_series as join_series
from .tables.reader import Convention as Convention, Reader as Reader
from .tables.table import Table as Table, read_table as read_table
from .tables.units import Unit as Unit, parse_unit as parse_unit
from .terminal import (
    ForecastsOption as ForecastsOption,
    SetOption as SetOption,
    SiteArgument as SiteArgument,
    print_table as print_table,
    progress_bar as progress_bar,
    tell as tell,
    warn as warn,
)
from .text import Notice as Notice, Text as Text, money as money

__version__: str
