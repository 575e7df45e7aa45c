"""A comparison's result in sentences."""

from collections import defaultdict
from typing import TYPE_CHECKING

from ems_core.contracts.site import Site
from ems_core.simulation.run import Run
from ems_core.simulation.share import NO_DIFFERENCE
from ems_core.text import money

if TYPE_CHECKING:
    from ems_core.simulation.comparison import Comparison

_UNPROVEN = "the plan is not proven"  # how the warning about the gap begins
_UNITS = {"c": "°C", "k": "K", "kw": "kW", "kwh": "kWh"}


def _worded(key: str, value: float) -> str:
    *words, last = key.replace(".", "_").split("_")
    return (
        f"{' '.join(words)} {value:.4g} {_UNITS[last]}" if last in _UNITS else f"{' '.join([*words, last])} {value:.4g}"
    )


def has_choices(site: Site) -> bool:
    return any(device.needs_plan or device.is_storage for device in site.devices.values())


def _headline(comparison: "Comparison", saving: float, name: str) -> str:
    site, worse = comparison.run.site, "; ".join(comparison.worse_service)
    amount = money(abs(saving), site.currency)
    if not site.has_grid and abs(saving) <= NO_DIFFERENCE:
        line = "With no grid the bills are alike: compare the runs by what they serve"
        return f"{line}. {name} has drawbacks ({worse})." if worse else f"{line}."
    if not has_choices(site) and abs(saving) <= NO_DIFFERENCE:
        return "This site has no device to plan, so planning saves nothing."
    if saving > NO_DIFFERENCE:
        line = f"{name} saves {amount} against {comparison.baseline_name}"
        return f"{line}, but with drawbacks ({worse})." if worse else f"{line}."
    gap = f"it costs {amount} more" if saving <= -0.005 else "the cost is the same"
    line = f"{name} does not beat {comparison.baseline_name}: {gap}"
    return f"{line}, and it has drawbacks ({worse})." if worse else f"{line}."


def _on_the_share(comparison: "Comparison", name: str) -> list[str]:
    site, share = comparison.run.site, comparison._share
    best, baseline = share.hindsight, share.baseline
    if share.shown:
        if not share.is_a_range:
            return [f"Share captured: {share.shown} of the saving that hindsight makes."]
        gap = money(share.gap, site.currency)
        return [
            f"Share captured: {share.shown} of the saving that hindsight makes. It is a range because hindsight's plan "
            f"is not proven to be the best; the best one may cost up to {gap} less."
        ]
    if share.captured is not None and best and baseline:
        amount = money(baseline.net_cost - best.net_cost, site.currency)
        return [f"No share is given, as there is no saving. Hindsight saves {amount}."]
    if best is None or best is comparison.run or not site.has_grid:
        return []
    if share.beats_hindsight:
        why = "; ".join(map(str, comparison.run.service.worse_than(best.service, wear=False)))
        why = f"has none of its drawbacks ({why})" if why else "is held to its plan's steps and to every promise"
        return [f"No share is given: {name} costs less than hindsight, which {why}."]
    if site.outages or not has_choices(site):
        return []
    return ["Even hindsight cannot beat those rules at this step length: leave the devices to them."]


def _on_the_stores(comparison: "Comparison", saving: float) -> list[str]:
    """Over a few days most of a saving can be energy left in stores, which no bill shows yet."""
    run, baseline = comparison.run, comparison.baseline
    billed = baseline.cost["total"] - run.cost["total"] if baseline else saving
    if saving < 0.005 or billed >= saving / 2:
        return []
    bill, stored = (money(amount, run.site.currency) for amount in (abs(billed), saving - billed))
    why = f"the saving counts {stored} for more energy left in stores"
    return [f"The bill itself is {bill} {'higher' if billed < 0 else 'lower'}: {why}."]


def _figures(run: Run, plain: bool) -> list[str]:
    devices = run.site.devices
    tabled = {(device, measure.key) for device, measure in run.service.totals if plain}
    worded: dict[str, list[str]] = defaultdict(list)
    for owner, figures in run.figures.items():
        for key, value in figures.items():
            device, _, own_key = key.rpartition(".")  # a controller's figure may be about a device
            device, own_key = (device, own_key) if device in devices else (owner, key)
            if (device, own_key) not in tabled:
                words = devices[device].vocabulary.figures if device in devices else {}
                worded[device].append(_worded(words.get(own_key, own_key), value))
    return [f"{device}: {', '.join(phrases)}" for device, phrases in worded.items()]


def findings_of(comparison: "Comparison", plain: bool) -> list[str]:
    lines, currency = [], comparison.run.site.currency
    (name, _), *others = (comparison.named() if plain else comparison.labelled()).items()
    if (saving := comparison.saving) is not None:
        lines.append(_headline(comparison, saving, name.capitalize() if plain else name))
        lines += [*_on_the_share(comparison, name), *_on_the_stores(comparison, saving)]
    if comparison._timers and (rules := comparison.others.get("own_rules")):
        gain = money(rules.net_cost - comparison.others["timers"].net_cost, currency)
        lines.append(f"The timer alone saves {gain} against the devices' {comparison.rules_name}.")
    lines += _figures(comparison.run, plain)
    is_a_range = comparison._share.is_a_range
    for label, run in others:
        told = [it for it in run.warnings if is_a_range and it.startswith(_UNPROVEN)] + comparison.run.warnings
        lines += [f"With {label}: {warning}" for warning in run.warnings if warning not in told]
    return lines
