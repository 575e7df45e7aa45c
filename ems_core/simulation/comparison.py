"""A run beside the alternatives that give its bill a meaning."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ems_core.contracts.parts import standing_for
from ems_core.contracts.site import Site
from ems_core.series.record import Record
from ems_core.simulation.findings import findings_of, has_choices
from ems_core.simulation.run import Run, share_of_months
from ems_core.simulation.share import Share
from ems_core.simulation.timers import Timers, with_best_timers
from ems_core.text import money

_HINDSIGHT = "optimal"  # the key in `summary.json`, whichever controller has the hindsight


def _plain_name(site: Site) -> str:
    """What a household would call the site's controller."""
    if site.controller.hindsight:
        return "hindsight"
    if not site.controller.plans:
        return site.controller.kind.replace("_", " ")
    return "planning" if has_choices(site) else "this site"


def unmanaged(site: Site) -> Site:
    """The same site with every device left to its own rule."""
    return site.changed({"controller": standing_for(site.registry, "controllers", "own_rules")})


def alternatives(
    site: Site, record: Record | None = None, *, progress: Callable[[], None] | None = None
) -> dict[str, Site]:
    """The sites to compare with, the devices' own rules first.

    Given the `record`, it also searches for the best `timers`, and calls `progress` after each step of that search.
    """
    sites = {"own_rules": unmanaged(site)}
    if record is not None and (timed := with_best_timers(sites["own_rules"], record, progress)):
        sites["timers"] = timed
    storage = {f"devices.{name}": None for name, device in site.devices.items() if device.is_storage}
    if storage and site.has_grid:
        sites["no_storage"] = sites["own_rules"].changed(storage)
    if not site.controller.hindsight:
        sites[_HINDSIGHT] = site.changed({"controller": standing_for(site.registry, "controllers", "bound")})
    return sites


@dataclass(frozen=True)
class Comparison:
    """A run beside the runs of its alternatives."""

    run: Run
    """The run of the site as it is."""
    others: Mapping[str, Run]
    """Runs of `alternatives`, under the same keys."""

    @property
    def rules_name(self) -> str:
        """What to call the devices' own rules, such as `own rules (thermostat)`."""
        rules = sorted({device.own_rule for device in self.run.site.devices.values() if device.own_rule})
        return f"own rules ({', '.join(rules)})" if rules else "own rules"

    @property
    def _timers(self) -> dict[str, str]:
        timed = self.others.get("timers")
        windows = timed.site.controller.windows if timed and isinstance(timed.site.controller, Timers) else {}
        return {name: str(window) for name, window in windows.items()}

    @property
    def baseline(self) -> Run | None:
        """What a careful owner would do: the best timers if any pay, else the devices' own rules."""
        return self.others.get("timers") or self.others.get("own_rules")

    @property
    def baseline_name(self) -> str:
        """What to call the baseline in a sentence, such as `the best timer (car 01:00–06:00)`."""
        if timers := [f"{name} {window}" for name, window in self._timers.items()]:
            return f"the best timer{'s' * (len(timers) > 1)} ({', '.join(timers)})"
        return f"the devices' {self.rules_name}"

    def labelled(self) -> dict[str, Run]:
        """Every run under a label for people, the site's own first."""
        labels = {"own_rules": self.rules_name, "timers": "best timer", "no_storage": "no storage"}
        if best := self.others.get(_HINDSIGHT):
            labels[_HINDSIGHT] = f"{best.site.controller.kind} (hindsight)"
        return {self.run.site.controller.kind: self.run} | {labels[key]: run for key, run in self.others.items()}

    def named(self) -> dict[str, Run]:
        """Internal. The same under everyday names, with no type's name among them."""
        names = {"own_rules": "own rules", "timers": "best timer", "no_storage": "no storage", _HINDSIGHT: "hindsight"}
        return {_plain_name(self.run.site): self.run} | {names[key]: run for key, run in self.others.items()}

    @property
    def saving(self) -> float | None:
        """Against the baseline, net of the energy left in stores."""
        return self._share.saving

    @property
    def worse_service(self) -> list[str]:
        """A phrase for each measure in which the run serves worse than the baseline."""
        return [str(it) for it in self.run.service.worse_than(self.baseline.service)] if self.baseline else []

    @property
    def _share(self) -> Share:
        hindsight = self.run if self.run.site.controller.hindsight else self.others.get(_HINDSIGHT)
        return Share(self.run, self.baseline, hindsight)

    @property
    def share_captured(self) -> float | None:
        """The saving as a share of what hindsight saves. None if that is nothing, or if hindsight is no bound."""
        return self._share.captured

    def findings(self, *, plain: bool = False) -> list[str]:
        """The result in sentences, the headline first. With `plain`, they call no controller by its type."""
        return findings_of(self, plain)

    @property
    def _warnings(self) -> list[str]:
        """The run's own, after one on any fees for whole months that skew the comparison."""
        site, runs = self.run.site, (self.run, *self.others.values())
        fees = [sum(run.cost.get(part, 0.0) for part in site.tariff.monthly_parts) for run in runs]
        if max(fees) - min(fees) < 0.005 or (share := share_of_months(self.run.timeline)) == 1:
            return self.run.warnings
        least, most = (money(round(fee, 2) + 0.0, site.currency) for fee in (min(fees), max(fees)))
        return [
            f"the runs pay from {least} to {most} of fees for whole months, though the period covers only {share:.0%} "
            "of those months. That overstates their differences: replay whole calendar months to compare them fairly",
            *self.run.warnings,
        ]

    def as_json(self) -> dict[str, Any]:
        """The keys that the comparison adds to `summary.json`."""
        if not self.others:
            return {}
        return {
            "comparison": {key: dict(run.cost) for key, run in self.others.items()},
            "saving": self.saving,
            "share_captured": self.share_captured,
            "share_captured_at_least": self._share.least,
            "hindsight_gap": self._share.gap,
            "baseline": "timers" if "timers" in self.others else "own_rules",
            "timers": self._timers,
            "worse_service": self.worse_service,
            "warnings": self._warnings,
            "alternatives": {
                key: {"net_cost": run.net_cost, "stored": run.stored, "service": run.service.as_json()}
                for key, run in self.others.items()
            },
        }
