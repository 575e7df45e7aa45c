"""Puts a device's status together from its readings, its physics and the plan."""

from collections.abc import Mapping

from ems_core.contracts.command import Command
from ems_core.contracts.device import Device
from ems_core.runtime.control.dispatch import Dispatch
from ems_core.runtime.planning.planner import PlanResult
from ems_core.runtime.status import DeviceStatus
from ems_core.storage.device import Storage
from ems_core.storage.reasons import as_it_flows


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

    def shown(told: Command, kw: float | None) -> Command:
        islanded = bool(dispatch and dispatch.step.tick.islanded)
        return as_it_flows(told, kw or 0.0, islanded) if isinstance(device, Storage) else told

    first = result.index(now) if result else None
    planned = result.quantities[first][name] if result and first is not None else {}
    if applied or "setpoint_kw" in command.values:
        command = shown(command, command.values.get("setpoint_kw", words.drawn_kw(present)))
    elif result and first is not None and command.values and command.mode == result.commands[first][name].mode:
        command = shown(command, words.drawn_kw(planned))  # nothing is sent, so only the plan says what would flow

    changes, next_start = [], None
    if result and first is not None:
        mode = command.mode
        was_running = words.is_running(planned)
        for index in range(first + 1, result.timeline.steps):
            time = float(result.timeline.start + index * result.timeline.step)
            running = words.is_running(result.quantities[index][name])
            if running and not was_running and next_start is None:
                next_start = time
            later = shown(result.commands[index][name], words.drawn_kw(result.quantities[index][name]))
            if later.mode != mode:
                mode = later.mode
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
