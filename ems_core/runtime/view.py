"""Puts a device's status together from its readings, its physics and the plan."""

from collections.abc import Mapping

from ems_core.contracts.device import Command, Device
from ems_core.runtime import quantities
from ems_core.runtime.status import DeviceStatus
from ems_core.runtime.thinking import Answer
from ems_core.runtime.tracker import Verdict


def device_status(
    name: str,
    device: Device,
    verdict: Verdict | None,
    answer: Answer | None,
    readings: Mapping[str, float | None],
    applied: bool,
    now: float,
) -> DeviceStatus:
    command = verdict.commands[name] if verdict else Command()
    present = verdict.step.outcomes[name].quantities if verdict else {}
    key, level = quantities.level_name(present), quantities.level(present)
    if verdict and level is not None:
        level = verdict.states[name].get(key, level)

    first = answer.index(now) if answer else None
    planned: Mapping[str, float] = {}
    changes, next_start = [], None
    if answer and first is not None:
        planned, mode = answer.quantities[first][name], command.mode
        was_running = quantities.is_running(planned)
        for index in range(first + 1, answer.timeline.steps):
            time = float(answer.timeline.start + index * answer.timeline.step)
            running = quantities.is_running(answer.quantities[index][name])
            if running and not was_running and next_start is None:
                next_start = time
            if answer.commands[index][name].mode != mode:
                mode = answer.commands[index][name].mode
                changes.append((time, mode))
            was_running = running

    controllable, measured_kw = len(device.modes) > 1, readings.get("power")
    return DeviceStatus(
        kind=device.kind,
        controllable=controllable,
        mode=command.mode,
        reason=command.reason,
        applied=applied and controllable,
        power_kw=quantities.power_kw(present) if measured_kw is None else measured_kw,
        planned_kw=quantities.power_kw(planned),
        level=level,
        expected_level=quantities.level(planned),
        level_unit=quantities.LEVEL_UNITS.get(key, ""),
        next_start=next_start if controllable else None,
        changes=tuple(changes),
        readings=readings,
        figures=verdict.figures[name] if verdict else {},
    )
