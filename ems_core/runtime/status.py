"""What a running site shows of itself. Everything here is immutable, and safe to keep."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo

from ems_core.contracts.link import DeviceSummary, Summary
from ems_core.languages import language_of
from ems_core.runtime.fit_status import FitStatus
from ems_core.runtime.override_status import OverrideOffer, OverrideStatus
from ems_core.text import Text

STATUS_FORMAT = 1
RuntimeMode = Literal["off", "observe", "control"]
AlertKind = Literal[
    "overload",
    "meter_lost",
    "too_warm",
    "out_of_control",
    "link_down",
    "reading_missing",
    "reading_stale",
    "reading_implausible",
    "reading_unit",
    "reading_doubted",
    "wrong_power",
    "command_ignored",
    "command_failed",
    "manual_override",
    "series_failed",
    "series_ended",
    "no_history",
    "no_plan",
    "device_failed",
    "memory_failed",
    "send_failed",
    "clock",
    "outage",
    "limit",
    "note",
]


@dataclass(frozen=True, slots=True)
class Alert:
    """Something that is wrong now. It goes when its cause does."""

    kind: AlertKind
    """What sort of trouble it is, such as `link_down`."""
    subject: str
    """The device, `device.reading`, series or link; empty for the whole site."""
    text: Text
    """What is wrong."""
    address: str = ""
    """The entity or topic concerned, if there is one."""

    @property
    def key(self) -> str:
        """The same for as long as it lasts."""
        return f"{self.kind}:{self.subject}"

    @property
    def needs_attention(self) -> bool:
        """False for what only informs, such as a person's override or a limit that a plan cannot keep."""
        return self.kind not in ("manual_override", "no_history", "limit", "note")

    @property
    def urgent(self) -> bool:
        """True if a fuse or food is at risk, and a person has to act now."""
        return self.kind in ("overload", "meter_lost", "too_warm", "out_of_control")

    def render(self, language: str = "en") -> str:
        """The sentence, after its subject."""
        name = self.subject.partition(".")[0]  # the sentence names the sensor
        return f"{name}: {self.text.render(language)}" if name else self.text.render(language)


@dataclass(frozen=True)
class LivePlan:
    """The latest plan, ready to send. Treat what it returns as read-only."""

    made_at: float
    """When it was made, in epoch seconds."""
    expected_cost: float | None
    """The cost that it expects over its horizon, if known."""
    _json: Mapping[str, dict[str, Any]] = field(repr=False)
    _figures: Mapping[str, dict[str, Any]] = field(repr=False)
    _overviews: Mapping[str, dict[str, Any]] = field(repr=False, default_factory=dict)

    def overview(self, language: str = "en") -> dict[str, Any]:
        """The prices, and each device's runs with their costs and reasons."""
        return self._overviews[language_of(language)]

    def as_json(self, language: str = "en") -> dict[str, Any]:
        """As `ems plan --json` prints it."""
        return self._json[language_of(language)]

    def figure(self, language: str = "en") -> dict[str, Any]:
        """Plotly's `data` and `layout`."""
        return self._figures[language_of(language)]


@dataclass(frozen=True, slots=True)
class DeviceStatus:
    """One device now. Times are epoch seconds; None means not known."""

    kind: str
    """Its type in the site file."""
    controllable: bool
    """It has modes besides `auto`."""
    mode: str
    """What it is doing. If nothing is being sent to it, as in `observe`, this is what it would be told."""
    reason: Text
    """Why it has that mode."""
    applied: bool = False
    """The command is going to the equipment."""
    power_kw: float | None = None
    """Measured if it can be, else modelled. Drawing, charging, generating and importing are each positive."""
    planned_kw: float | None = None
    """The plan's mean for this step, signed likewise."""
    level: float | None = None
    """Its stored energy or temperature."""
    expected_level: float | None = None
    """The same, as planned for the end of this step."""
    level_unit: str = ""
    """`kWh`, `°C`, or empty if it has no level."""
    next_start: float | None = None
    """When it next begins to run or charge."""
    changes: tuple[tuple[float, str], ...] = ()
    """Each later change of mode in the plan, as (time, mode)."""
    readings: Mapping[str, float | None] = field(default_factory=dict)
    """Each configured reading, in the unit that the device lists."""
    figures: Mapping[str, float] = field(default_factory=dict)
    """Results of its own so far, such as `ava`, the availability."""
    drawn_kw: float | None = None
    """The electricity that it takes from the site; negative while it supplies, as a grid does while importing."""
    percent: float | None = None
    """Its level as a percentage of full."""
    colour: str = ""
    """Its colour in every chart, as in CSS."""


@dataclass(frozen=True, slots=True)
class Status:
    """The whole site now. Times are epoch seconds; None means not known."""

    site: str
    """The site's name."""
    currency: str
    """The currency of every price and cost."""
    timezone: str
    """The name of the site's zone."""
    mode: RuntimeMode
    """`off`, `observe` or `control`."""
    time: float
    """When this status was taken."""
    simulated: bool = False
    """The equipment is simulated."""
    grid_down: bool = False
    """The site is without a grid."""
    price: float | None = None
    """To import a kWh in this step."""
    next_price: float | None = None
    """To import a kWh in the next step."""
    export_price: float | None = None
    """For exporting a kWh in this step."""
    grid_kw: float | None = None
    """Import less export."""
    savings: float = 0.0
    """Against the same site left to its own rules, over all the time in control, and net of stored energy."""
    stored_ahead_kwh: float = 0.0
    """How much more energy it has in store than that site."""
    since: float | None = None
    """When the counting began."""
    peak_kw: float | None = None
    """The demand that is being billed or, with no demand charge, this month's highest."""
    plan: LivePlan | None = None
    """The latest plan."""
    devices: Mapping[str, DeviceStatus] = field(default_factory=dict)
    """Each device, by name."""
    links: Mapping[str, bool] = field(default_factory=dict)
    """Whether each is connected."""
    alerts: tuple[Alert, ...] = ()
    """What is wrong now."""
    stored_value: float = 0.0
    """The part of `savings` that is the value of what it has in store, less what that site has."""
    service: Mapping[str, Mapping[str, float]] = field(default_factory=dict)
    """By device, the total of each measure of service over the time in control."""
    worse_service: tuple[Text, ...] = ()
    """A phrase for each measure in which it has served worse than that site."""
    fits: Mapping[str, FitStatus] = field(default_factory=dict)
    """For each device that can be fitted to its record, how that stands."""
    overrides: tuple[OverrideStatus, ...] = ()
    """The overrides that are in force or to come, and the devices that are left as set by hand."""
    offers: tuple[OverrideOffer, ...] = ()
    """The overrides that can be asked for."""
    would_have_saved: float = 0.0
    """An estimate of what control would have saved over all the time spent in `observe`."""
    spent: float = 0.0
    """The cost of energy, less what export has earned, over all the time that it has been counted."""

    def moment(self, time: float | None) -> str | None:
        """A time in ISO 8601, in the site's zone."""
        zone = ZoneInfo(self.timezone)
        return None if time is None else datetime.fromtimestamp(time, zone).isoformat(timespec="seconds")

    def as_json(self, language: str = "en") -> dict[str, Any]:
        """Plain data, without the plan's steps."""
        own = ("site", "currency", "timezone", "mode", "simulated", "grid_down", "links")
        figures = ("price", "next_price", "export_price", "grid_kw", "savings", "stored_ahead_kwh", "peak_kw")
        return {
            "version": STATUS_FORMAT,
            "time": self.moment(self.time),
            **{key: _plain(getattr(self, key)) for key in (*own, *figures)},
            "stored_value": _plain(self.stored_value),
            "service": _plain(self.service),
            "worse_service": [phrase.render(language) for phrase in self.worse_service],
            "since": self.moment(self.since),
            "planned_at": self.moment(self.plan.made_at if self.plan else None),
            "expected_cost": _plain(self.plan.expected_cost if self.plan else None),
            "devices": {name: self._device_json(device, language) for name, device in self.devices.items()},
            "would_have_saved": _plain(self.would_have_saved),
            "spent": _plain(self.spent),
            "overrides": [self.override_json(each, language) for each in self.overrides],
            "offers": self._offers_json(language),
            "fits": {name: fit.as_json(language, self.moment) for name, fit in self.fits.items()},
            "alerts": [
                {
                    "kind": alert.kind,
                    "subject": alert.subject,
                    "address": alert.address,
                    "needs_attention": alert.needs_attention,
                    "urgent": alert.urgent,
                    "text": alert.render(language),
                }
                for alert in self.alerts
            ],
        }

    def _offers_json(self, language: str) -> list[dict[str, Any]]:
        return [
            asdict(each) | {"label": each.label.render(language), "usual_end": self.moment(each.usual_end)}
            for each in self.offers
        ]

    def _device_json(self, device: DeviceStatus, language: str) -> dict[str, Any]:
        return {key: _plain(value) for key, value in asdict(device).items()} | {
            "reason": device.reason.render(language),
            "next_start": self.moment(device.next_start),
            "changes": [{"time": self.moment(time), "mode": mode} for time, mode in device.changes],
        }

    def override_json(self, override: OverrideStatus, language: str = "en") -> dict[str, Any]:
        """One of its `overrides` as plain data, under the keys of a request."""
        suspended = self.grid_down and not override._in_outage
        return {
            "id": override.id,
            "device": override.device or None,
            "action": override.action,
            "label": override.label.render(language),
            "from": self.moment(override.start),
            "until": self.moment(override.end),
            "active": override.start <= self.time < override.end and not suspended,
            "suspended": suspended,
            "soc": override.soc,
            "cost": _plain(override.cost),
        }

    def summary(self, language: str = "en") -> Summary:
        """What a link shows at its far end."""
        return Summary(
            site=self.site,
            mode=self.mode,
            currency=self.currency,
            price=self.price,
            expected_cost=self.plan.expected_cost if self.plan else None,
            savings=round(self.savings, 2),
            planned_at=self.plan.made_at if self.plan else None,
            devices={
                name: DeviceSummary(device.mode, device.reason.render(language), device.planned_kw, device.changes)
                for name, device in self.devices.items()
                if device.controllable
            },
            warnings=[alert.render(language) for alert in self.alerts],
            overrides=[self.override_json(each, language) for each in self.overrides],
            offers=self._offers_json(language),
            language=language,
            would_have_saved=round(self.would_have_saved, 2),
            spent=round(self.spent, 2),
        )


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(inner) for key, inner in value.items()}
    if isinstance(value, float):
        return round(float(value), 5) + 0.0 if math.isfinite(value) else None
    return value
