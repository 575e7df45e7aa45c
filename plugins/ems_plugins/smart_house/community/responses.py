"""What each house does, for its own lowest bill, under the operator's prices."""

import pickle
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

import numpy as np

from ems_core import Array, Outlook, Problem, Site, Tariff, Timeline, Usage, Workspace, with_hindsight
from ems_plugins.basics.pv import Pv
from ems_plugins.smart_house.community.file import HOURS, Scenario
from ems_plugins.smart_house.community.houses import Household

_GAP = 1e-6  # of the MILP; tight, as the price search takes each response for the house's optimum


@dataclass(frozen=True)
class SharedInputs:
    """What every worker holds."""

    houses: Mapping[str, Household]
    cyclic: bool
    time_limit: float


@dataclass(frozen=True)
class Response:
    grid_kw: Array
    """Import less export, in each step."""
    hourly_kwh: Array
    """What it buys in each hour of the day, over the whole period."""
    earned: float
    """What the operator pays for its sales."""
    rest_of_bill: float
    """The bill without its purchases of electricity, which alone depend on the hourly prices."""
    solar_kwh: float
    warnings: tuple[str, ...]

    def bill(self, hourly: Array) -> float:
        return float(self.hourly_kwh @ hourly) + self.rest_of_bill


@lru_cache(maxsize=4)
def hour_shares(timeline: Timeline) -> Array:
    """For each step, how much of it lies in each hour of the day."""
    opens, hours = timeline.clock[:, None], 3600 * np.arange(2 * HOURS)
    inside = np.maximum(np.minimum(opens + timeline.step, hours + 3600) - np.maximum(opens, hours), 0) / timeline.step
    return np.asarray(inside[:, :HOURS] + inside[:, HOURS:], dtype=float)


class _OperatorTariff(Tariff):
    kind: ClassVar[str] = "operator"
    applies_periods: ClassVar[bool] = True  # the house's own periods and adders must not touch the operator's price

    hourly: tuple[float, ...]

    def import_price(self, outlook: Outlook) -> Array:
        return np.asarray(hour_shares(outlook.timeline) @ np.array(self.hourly), dtype=float)


def _priced(site: Site, scenario: Scenario) -> Site:
    """The house keeps its gas price and its fixed and demand charges."""
    terms = {key: getattr(site.tariff, key) for key in Tariff.model_fields}
    if scenario.export_per_kwh is not None:
        periods = tuple(period.model_copy(update={"export_per_kwh": None}) for period in terms["periods"])
        terms |= {"export_per_kwh": scenario.export_per_kwh, "export_share": 1.0, "export_fee_per_kwh": 0.0}
        terms |= {"periods": periods, "net_metering": None}
    tariff = _OperatorTariff.model_construct(hourly=tuple(scenario.hourly.tolist()), **terms)
    return site.model_copy(update={"tariff": tariff})


def _shape(site: Site) -> bytes:
    """Equal for houses whose models differ only in their inputs, such as their series and the size of their panels."""
    devices = {
        name: device.model_copy(update={"peak_kw": None, "performance_ratio": None}) if type(device) is Pv else device
        for name, device in site.devices.items()
    }
    return pickle.dumps((site.solver, site.tariff, devices))


def respond(workspace: Workspace[SharedInputs], task: tuple[str, Sequence[Scenario]]) -> list[Response]:
    """One house under some scenarios. A model is compiled once for all rounds and all houses of its shape."""
    study, (name, scenarios), cache = workspace.shared, task, workspace.cache
    site, record = study.houses[name].site, study.houses[name].record
    known, timeline = with_hindsight(site, record), record.timeline
    if name not in cache:
        if (shape := _shape(site)) not in cache:
            cache[shape] = Problem(_priced(site, scenarios[0]), period=timeline, cyclic=study.cyclic)
        cache[name] = cache[shape]

    responses = []
    for scenario in scenarios:
        situation = replace(known, site=_priced(site, scenario))
        plan = cache[name].solve(situation, seconds=study.time_limit, gap=_GAP)
        gas_kw, own_costs = (
            sum((each[key] for each in plan.quantities.values() if key in each), np.zeros(timeline.steps))
            for key in ("gas_kw", "cost")
        )
        bought, sold = np.maximum(plan.grid_kw, 0.0), np.maximum(-plan.grid_kw, 0.0)
        parts = situation.site.tariff.bill(Usage(situation.outlook, bought, sold, gas_kw))
        response = Response(
            grid_kw=plan.grid_kw,
            hourly_kwh=bought @ hour_shares(timeline) * timeline.hours,
            earned=-parts["export"],
            rest_of_bill=sum(parts.values()) - parts["energy"] + float(own_costs.sum()),
            solar_kwh=float(situation.solar_kw().sum()) * timeline.hours,
            warnings=tuple(notice.render() for notice in plan.notices),
        )
        responses.append(response)
    return responses
