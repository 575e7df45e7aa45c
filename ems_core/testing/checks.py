"""The checks of devices, forecasters, tariffs and controllers."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ems_core.contracts.billing.prices import Usage
from ems_core.contracts.command import State
from ems_core.contracts.controller import Controller
from ems_core.contracts.device import Device
from ems_core.contracts.forecaster import Forecaster
from ems_core.contracts.parts import standing_for
from ems_core.contracts.tariff import Tariff
from ems_core.contracts.tick import Tick
from ems_core.loop.engine import Engine
from ems_core.loop.forecasting import Forecasts
from ems_core.loop.preview import preview
from ems_core.model.problem import Problem
from ems_core.settings import Role
from ems_core.simulation.replay import simulate
from ems_core.simulation.run import Run
from ems_core.storage.device import Storage
from ems_core.testing.bench import SUBJECT, Bench, SampleStore, sample

_SETTLED_HOURS = 15 * 24  # of history, so that the controller trusts its forecasts
_FORECAST_LUCK = 0.05  # of the price of a day's energy: what a good plan may lose to one day's forecast errors


def _require(holds: object, promise: str) -> None:
    if not holds:
        raise AssertionError(promise)


def check_device(
    device: Device, *, beside: Mapping[str, Any] | None = None, states: Iterable[State] = (), solver: str = "highs"
) -> None:
    """Check a device on a site with a grid and a load, for one day from 2026-01-15T00:00Z in 1-hour steps.

    The series that it names are made up. `beside` adds devices that it needs, as a site file gives them.
    `states` are awkward starts, laid over its initial state, from which a plan must exist all the same.
    """
    _require(not isinstance(device, type), "give the check an instance with its settings, and not the class")
    bench = Bench({"devices": {SUBJECT: device, **(beside or {})}, "solver": solver}, [device])
    site, record = bench.site, bench.record
    _require(device.safe_default().mode == "auto", "safe default: its mode must be `auto`")
    json.dumps(dict(device.initial_state()), allow_nan=False)

    if isinstance(device, Storage):
        _check_store(device, bench)

    hindsight = Engine(bench.under("hindsight"), record, closes_at=bench.period.end)
    decision = hindsight.decide(bench.period.start)
    plan = Problem(site, period=bench.period).solve(replace(decision.situation, bill_only=True), gap=1e-6)
    played = simulate(hindsight.site, record)
    for quantity, planned in plan.quantities.get(SUBJECT, {}).items():
        actual = played.columns.get(f"{SUBJECT}.{quantity}")
        if actual is not None:
            apart = float(np.nanmax(np.abs(actual - planned), initial=0))
            _require(
                apart <= 1e-3 * (1 + np.abs(planned).max()), f"model and physics: {quantity} differs by {apart:.4g}"
            )
    apart = float(np.abs(played.usage.import_kw - played.usage.export_kw - plan.grid_kw).max())
    _require(
        apart <= 1e-3 * (1 + np.abs(plan.grid_kw).max()), f"model and physics: grid power differs by {apart:.4g} kW"
    )

    problem = Problem(site)
    for state in ({}, *states):
        for grid_down in (False, True):
            engine = Engine(site, record)
            engine.states[SUBJECT] = {**device.initial_state(), **state}
            decision = engine.decide(bench.period.start, grid_down)
            problem.solve(decision.situation)  # a plan always exists
            for step in preview(decision).steps:
                command, outcome = step.commands[SUBJECT], step.outcomes[SUBJECT]
                _require(command.mode in device.modes, f"commands: the mode '{command.mode}' is not in `modes`")
                _require(command.reason.render("en") and command.reason.render("ja"), "commands: each needs a reason")
                flows = [kw for quantity, kw in outcome.quantities.items() if quantity.endswith("_kw")]
                _require(all(kw >= -1e-9 for kw in flows), "physics: a flow is never negative or NaN")
                json.dumps(dict(outcome.state), allow_nan=False)

    unmanaged = bench.under("own_rules")
    first, again = (simulate(unmanaged, record).cost["total"] for _ in range(2))
    _require(np.isfinite(first) and first == again, "safe default: it must run alone, and the same each time")
    _check_no_look_ahead(bench)
    if device.needs_plan:
        _check_served(device, {"roof": sample("sample_solar"), **(beside or {})}, solver)


def _check_store(store: Storage, bench: Bench) -> None:
    """What a subclass of `Storage` easily leaves out."""
    situation = Engine(bench.under("own_rules"), bench.record).decide(bench.period.start).situation
    planned = Problem(bench.site).solve(replace(situation, site=bench.site)).quantities[SUBJECT]
    _require({"charge_kw", "discharge_kw"} <= planned.keys(), "model: `build` must call `super().build` or `connect`")
    declared = np.zeros(situation.timeline.steps) + store.passive_kw(situation.outlook).get("electricity", 0.0)
    at_rest = planned["charge_kw"] + planned["discharge_kw"] < 1e-6
    apart = np.abs(planned["supply_kw"] - declared)[at_rest].min(initial=np.inf) if at_rest.any() else 0.0
    _require(apart < 1e-4, f"model and `passive_kw`: what it supplies at rest differs by {apart:.4g} kW")
    state = {**store.initial_state(), "energy_kwh": (store.floor_kwh(False) + store.ceiling_kwh) / 2}
    tick = Tick(situation.timeline.part(0, 1), lambda name: float(situation.outlook[name][0]))
    store.offer(state, store.safe_default(), tick)
    _require(
        tick.electricity.can_supply_kw > 0 or not store.reach_kw(state, store.safe_default(), tick)[0],
        "physics: `offer` must tell the bus what it can supply, as `super().offer` does",
    )


def _check_served(device: Device, beside: Mapping[str, Any], solver: str) -> None:
    """Beside panels, whose forecast errors punish a bare set-point."""
    if isinstance(device, Storage):  # under its floor, a plan buys up to it at any price, which its own rule does not
        device = device.model_copy(update={"initial_soc": max(device.initial_soc, device.min_soc)})
    bench = Bench({"devices": {SUBJECT: device, **beside}, "solver": solver}, [device], _SETTLED_HOURS)
    rule, planned = (simulate(bench.under(part), bench.record) for part in ("own_rules", "default"))
    if planned.service != rule.service or rule.warnings:  # better service may cost more
        return
    used = rule.consumed_kwh * float(np.abs(bench.site.tariff.import_price(rule.usage.outlook)).mean())
    lost = planned.net_cost - rule.net_cost
    _require(
        lost <= _FORECAST_LUCK * used + 1e-6,
        f"served well: the default controller loses {lost:.4g} against the own rule; `command` should give an intent "
        "from the plan's first step, or from `plan.worth` if the device has a `store`",
    )


def _check_no_look_ahead(bench: Bench) -> None:
    cut = 5
    period = {"period.end": bench.period.moment(cut + 2).isoformat()}
    site, altered = bench.site.changed(period), bench.altered_after(bench.period.part(cut, 1).start)
    one, other = simulate(site, bench.record), simulate(site, altered)
    for name, values in one.columns.items():
        same = np.array_equal(values[:cut], other.columns[name][:cut], equal_nan=True)
        _require(same, f"no look-ahead: {name} changed with values that were not yet known")


def check_forecaster(forecaster: Forecaster, role: Role | None = None) -> None:
    """Check a forecaster with no history, a little, weeks of it, and gaps, on a made-up series of a role."""
    role = role or next(filter(None, (*forecaster.default_for, *forecaster.suits)), None) or "load"
    for history_hours, gaps in ((0, False), (1, False), (30, False), (500, False), (500, True)):
        bench = Bench({}, [], history_hours, forecast=(role, forecaster))
        if gaps:
            bench.record.values[SUBJECT][[*range(100, 300), *range(480, 500)]] = np.nan
        records = [bench.record, bench.record]
        if not forecaster.sees_truth:
            records.append(bench.altered_after(bench.period.start))
        # The core refuses scenarios of the wrong shape, or with a gap.
        first, again, *altered = (
            Forecasts(bench.site, each).outlook(bench.period).scenarios(SUBJECT) for each in records
        )
        _require(np.array_equal(first, again), "repeatability: the same evidence must give the same scenarios")
        _require(all(np.array_equal(first, rows) for rows in altered), "no look-ahead: unknown values changed it")


def check_tariff(tariff: Tariff, *, solver: str = "highs") -> None:
    """Check that a tariff prices every scenario, and that its cost terms lead to the lowest bill."""
    battery = SampleStore(capacity_kwh=6, charge_kw=2, discharge_kw=2)
    bench = Bench({"tariff": tariff, "devices": {"battery": battery}, "solver": solver}, [tariff])
    situation = Engine(bench.site, bench.record).decide(bench.period.start).situation
    for outlook in (situation.outlook, situation.outlook.every_scenario()):
        buy = tariff.prices(outlook, situation.meter).buy
        _require(
            buy.shape[-1] == len(outlook.timeline) and np.isfinite(buy).all(),
            "prices: each step needs one, and none may be NaN",
        )

    sites = bench.under("hindsight"), bench.under("own_rules"), bench.under("default")
    best, *others = (simulate(site, bench.record) for site in sites)
    _require(np.isfinite(best.cost["total"]), "bill: it is NaN; a series must be named by a setting marked with `Uses`")
    for run in others:
        _require(best.cost["total"] <= run.cost["total"] + 1e-4, "model and bill: hindsight must give the lowest bill")
    hindsight = Engine(best.site, bench.record, closes_at=bench.period.end).decide(bench.period.start).situation
    idle = bench.site.changed({"devices.battery": None})
    plans = [Problem(site, period=bench.period).solve(replace(hindsight, site=site)) for site in (bench.site, idle)]
    nothing = np.zeros(len(bench.period))
    usages = [Usage(hindsight.outlook, np.maximum(p.grid_kw, 0), np.maximum(-p.grid_kw, 0), nothing) for p in plans]
    bills = [sum(tariff.bill(usage).values()) for usage in usages]
    apart = abs(plans[0].objective - plans[1].objective - (bills[0] - bills[1]))
    _require(apart <= 1e-3 * (1 + abs(bills[1])), f"model and bill: they value the same saving {apart:.4g} apart")
    _check_rolling_terms(bench, others[0], best)
    _check_no_look_ahead(bench)


def _check_rolling_terms(bench: Bench, rule: Run, best: Run) -> None:
    """Terms that are built for a whole period alone pass every check with hindsight, and are never planned by."""
    truth = standing_for(bench.site.registry, "forecasters", "truth")["type"]
    planned = simulate(bench.under("default"), bench.record, forecasts=truth)
    attainable, missed = rule.net_cost - best.net_cost, planned.net_cost - best.net_cost
    _require(
        missed <= attainable / 2 + _FORECAST_LUCK * abs(rule.net_cost),
        f"served well: with perfect forecasts the default controller misses {missed:.4g} of {attainable:.4g} saved; "
        "`build` and `inputs` must give the same terms when `model.period` is None, from what `situation.meter` holds",
    )


def check_controller(
    controller: Controller, *, devices: Mapping[str, Any] | None = None, solver: str = "highs"
) -> None:
    """Check a controller on a site with a grid, a load, PV and a battery, and any further `devices`."""
    battery = SampleStore(capacity_kwh=6, charge_kw=2, discharge_kw=2, min_soc=0.2)  # it starts under its floor
    usual = {"roof": sample("sample_solar"), "battery": battery}
    bench = Bench({"controller": controller, "devices": usual | dict(devices or {}), "solver": solver}, [controller])
    first, again = (simulate(bench.site, bench.record) for _ in range(2))
    _require(first.cost == again.cost, "repeatability: the same inputs must give the same run")
    _require(not any(text.startswith("no plan") for text in first.warnings), f"a plan always exists: {first.warnings}")
    decision = Engine(bench.site, bench.record, closes_at=bench.period.end).decide(bench.period.start)
    for step in preview(decision).steps:
        for name, command in step.commands.items():
            _require(command.mode in bench.site.devices[name].modes, f"commands: {name} has no mode '{command.mode}'")
    _require(
        decision.commands_for(decision.situation) == decision.commands, "commands: asking must not change the plan"
    )
    if not controller.hindsight:
        _check_no_look_ahead(bench)
