"""Puts a device's status together from its readings, its physics and the plan."""

from collections.abc import Mapping

from ems_core.contracts.command import Command
from ems_core.contracts.device import Device
from ems_core.runtime.control.dispatch import Dispatch
from ems_core.runtime.planning.planner import PlanResult
from ems_core.runtime.status import DeviceStatus


def device_status(
    name: str,
    device: Device,
    command: Command,
    dispatch: Dispatch | None,
    result: PlanResult | None,
    readings: Mapping[str, float | None],
    applied: bool,
    now: float,
    colour: str,
) -> DeviceStatus:
    words = device.vocabulary
    present = dispatch.step.outcomes[name].quantities if dispatch else {}
    key, level = words.level_name(present), words.level(present)
    if dispatch and level is not None:
        level = dispatch.states[name].get(key, level)

    first = result.index(now) if result else None
    planned: Mapping[str, float] = {}
    changes, next_start = [], None
    if result and first is not None:
        planned, mode = result.quantities[first][name], command.mode
        was_running = words.is_running(planned)
        for index in range(first + 1, result.timeline.steps):
            time = float(result.timeline.start + index * result.timeline.step)
            running = words.is_running(result.quantities[index][name])
            if running and not was_running and next_start is None:
                next_start = time
            if result.commands[index][name].mode != mode:
                mode = result.commands[index][name].mode
                changes.append((time, mode))
            was_running = running

    controllable, measured_kw = len(device.modes) > 1, readings.get("power")
    power_kw = words.power_kw(present) if measured_kw is None else measured_kw
    is_electric = power_kw is not None and words.drawn_kw(present) is not None
    scale, percent = dispatch.scales.get(name) if dispatch and words.levels.get(key) == "kWh" else None, None
    if scale and scale.full and scale.added_kwh is None and level is not None:
        percent = float(scale.read(level))
    return DeviceStatus(
        kind=device.kind,
        controllable=controllable,
        mode=command.mode,
        reason=command.reason,
        applied=applied and controllable,
        power_kw=power_kw,
        planned_kw=words.power_kw(planned),
        level=level,
        expected_level=words.level(planned),
        level_unit=words.levels.get(key, ""),
        next_start=next_start if controllable else None,
        changes=tuple(changes),
        readings=readings,
        figures=dispatch.figures[name] if dispatch else {},
        drawn_kw=words.direction(present) * (power_kw or 0.0) + 0.0 if is_electric else None,
        percent=percent,
        colour=colour,
    )
