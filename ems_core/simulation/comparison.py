"""A run beside the alternatives that give its bill a meaning."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ems_core.contracts.parts import standing_for
from ems_core.contracts.site import Site
from ems_core.series.record import Record
from ems_core.simulation.run import Run, share_of_months
from ems_core.simulation.timers import Timers, with_best_timers
from ems_core.text import money

_NO_DIFFERENCE = 1e-6
_SOLVER_GAP = 1e-3  # of the cost: by so much a run may beat hindsight and still be its equal
_HINDSIGHT = "optimal"  # the key in `summary.json`, whichever controller has the hindsight
_UNPROVEN = "the plan is not proven"  # how the warning about the gap begins
_UNITS = {"c": "°C", "k": "K", "kw": "kW", "kwh": "kWh"}


def _worded(key: str, value: float) -> str:
    *words, last = key.replace(".", "_").split("_")
    return (
        f"{' '.join(words)} {value:.4g} {_UNITS[last]}" if last in _UNITS else f"{' '.join([*words, last])} {value:.4g}"
    )


def _has_choices(site: Site) -> bool:
    return any(device.needs_plan or device.is_storage for device in site.devices.values())


def _plain_name(site: Site) -> str:
    """What a household would call the site's controller."""
    if site.controller.hindsight:
        return "hindsight"
    if not site.controller.plans:
        return site.controller.kind.replace("_", " ")
    return "planning" if _has_choices(site) else "this site"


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
        return self.baseline.net_cost - self.run.net_cost if self.baseline else None

    @property
    def worse_service(self) -> list[str]:
        """A phrase for each measure in which the run serves worse than the baseline."""
        return [str(it) for it in self.run.service.worse_than(self.baseline.service)] if self.baseline else []

    @property
    def _hindsight(self) -> Run | None:
        return self.run if self.run.site.controller.hindsight else self.others.get(_HINDSIGHT)

    @property
    def _beats_hindsight(self) -> bool:
        best = self._hindsight
        return best is not None and best.net_cost - self.run.net_cost > _SOLVER_GAP * abs(best.net_cost) + 0.005

    @property
    def share_captured(self) -> float | None:
        """The saving as a share of what hindsight saves. None if that is nothing, or if hindsight is no bound."""
        if self._hindsight is None or self.baseline is None or self._beats_hindsight:
            return None
        lowest = min(self._hindsight.net_cost, self.run.net_cost)  # they may cross within the solver's gap
        attainable = self.baseline.net_cost - lowest
        if attainable <= _NO_DIFFERENCE * (1 + abs(lowest)):
            return None
        return (self.baseline.net_cost - self.run.net_cost) / attainable

    @property
    def _hindsight_gap(self) -> float:
        """How much less than hindsight's plan the best one may cost."""
        return self._hindsight.figures.get("controller", {}).get("optimality_gap", 0.0) if self._hindsight else 0.0

    @property
    def _least_share(self) -> float | None:
        """The share captured if the best plan does cost that much less."""
        if self.share_captured is None or not (self._hindsight and self.baseline and self.saving is not None):
            return None
        attainable = self.baseline.net_cost - self._hindsight.net_cost + self._hindsight_gap
        return min(self.share_captured, self.saving / attainable) if attainable > 0 else self.share_captured

    @property
    def _is_a_range(self) -> bool:
        share, least = self.share_captured, self._least_share
        return share is not None and least is not None and round(least, 2) < round(share, 2)

    @property
    def _share_shown(self) -> str:
        """A range if the gap could change it. Empty for a loss, which as a share may be of any size."""
        share, least = self.share_captured, self._least_share
        if share is None or least is None or round(share, 2) < 0:
            return ""
        return f"{100 * least:z.0f}–{share:z.0%}" if self._is_a_range else f"{share:z.0%}"

    def _headline(self, saving: float, name: str) -> str:
        site, worse = self.run.site, "; ".join(self.worse_service)
        amount = money(abs(saving), site.currency)
        if not site.has_grid and abs(saving) <= _NO_DIFFERENCE:
            line = "With no grid the bills are alike: compare the runs by what they serve"
            return f"{line}. {name} has drawbacks ({worse})." if worse else f"{line}."
        if not _has_choices(site) and abs(saving) <= _NO_DIFFERENCE:
            return "This site has no device to plan, so planning saves nothing."
        if saving > _NO_DIFFERENCE:
            line = f"{name} saves {amount} against {self.baseline_name}"
            return f"{line}, but with drawbacks ({worse})." if worse else f"{line}."
        gap = f"it costs {amount} more" if saving <= -0.005 else "the cost is the same"
        line = f"{name} does not beat {self.baseline_name}: {gap}"
        return f"{line}, and it has drawbacks ({worse})." if worse else f"{line}."

    def _on_the_share(self, name: str) -> list[str]:
        site, best = self.run.site, self._hindsight
        if share := self._share_shown:
            if not self._is_a_range:
                return [f"Share captured: {share} of the saving that hindsight makes."]
            gap = money(self._hindsight_gap, site.currency)
            return [
                f"Share captured: {share} of the saving that hindsight makes. It is a range because hindsight's plan "
                f"is not proven to be the best; the best one may cost up to {gap} less."
            ]
        if self.share_captured is not None and best and self.baseline:
            amount = money(self.baseline.net_cost - best.net_cost, site.currency)
            return [f"No share is given, as there is no saving. Hindsight saves {amount}."]
        if best is None or best is self.run or not site.has_grid:
            return []
        if self._beats_hindsight:
            why = "; ".join(map(str, self.run.service.worse_than(best.service, wear=False)))
            why = f"has none of its drawbacks ({why})" if why else "is held to its plan's steps and to every promise"
            return [f"No share is given: {name} costs less than hindsight, which {why}."]
        if site.outages or not _has_choices(site):
            return []
        return ["Even hindsight cannot beat those rules at this step length: leave the devices to them."]

    def _on_the_stores(self, saving: float) -> list[str]:
        """Over a few days most of a saving can be energy left in stores, which no bill shows yet."""
        billed = self.baseline.cost["total"] - self.run.cost["total"] if self.baseline else saving
        if saving < 0.005 or billed >= saving / 2:
            return []
        bill, stored = (money(amount, self.run.site.currency) for amount in (abs(billed), saving - billed))
        why = f"the saving counts {stored} for more energy left in stores"
        return [f"The bill itself is {bill} {'higher' if billed < 0 else 'lower'}: {why}."]

    def findings(self, *, plain: bool = False) -> list[str]:
        """The result in sentences, the headline first. With `plain`, they call no controller by its type."""
        lines, currency, devices = [], self.run.site.currency, self.run.site.devices
        (name, _), *others = (self.named() if plain else self.labelled()).items()
        if (saving := self.saving) is not None:
            lines.append(self._headline(saving, name.capitalize() if plain else name))
            lines += [*self._on_the_share(name), *self._on_the_stores(saving)]
        if self._timers and (rules := self.others.get("own_rules")):
            gain = money(rules.net_cost - self.others["timers"].net_cost, currency)
            lines.append(f"The timer alone saves {gain} against the devices' {self.rules_name}.")
        tabled = {(device, measure.key) for device, measure in self.run.service.totals if plain}
        worded: dict[str, list[str]] = defaultdict(list)
        for owner, figures in self.run.figures.items():
            for key, value in figures.items():
                device, _, own_key = key.rpartition(".")  # a controller's figure may be about a device
                device, own_key = (device, own_key) if device in devices else (owner, key)
                if (device, own_key) not in tabled:
                    words = devices[device].vocabulary.figures if device in devices else {}
                    worded[device].append(_worded(words.get(own_key, own_key), value))
        lines += [f"{device}: {', '.join(phrases)}" for device, phrases in worded.items()]
        for label, run in others:
            told = [it for it in run.warnings if self._is_a_range and it.startswith(_UNPROVEN)] + self.run.warnings
            lines += [f"With {label}: {warning}" for warning in run.warnings if warning not in told]
        return lines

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
            "share_captured_at_least": self._least_share,
            "hindsight_gap": self._hindsight_gap,
            "baseline": "timers" if "timers" in self.others else "own_rules",
            "timers": self._timers,
            "worse_service": self.worse_service,
            "warnings": self._warnings,
            "alternatives": {
                key: {"net_cost": run.net_cost, "stored": run.stored, "service": run.service.as_json()}
                for key, run in self.others.items()
            },
        }
