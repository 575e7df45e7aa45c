"""A status in Prometheus's text format."""

from collections import Counter
from collections.abc import Iterable, Mapping
from math import isfinite
from typing import get_args

from ems_core.runtime.status import AlertKind, RuntimeMode, Status

_Samples = Iterable[tuple[Mapping[str, str], float | None]]


def _gauge(name: str, meaning: str, samples: _Samples) -> list[str]:
    lines = [f"# HELP ems_{name} {meaning}", f"# TYPE ems_{name} gauge"]
    for labels, value in samples:
        escaped = (text.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n") for text in labels.values())
        listed = ",".join(f'{key}="{text}"' for key, text in zip(labels, escaped, strict=True))
        if value is not None and isfinite(value):
            lines.append(f"ems_{name}{f'{{{listed}}}' if listed else ''} {float(value)!r}")
    return lines


def metrics(status: Status) -> str:
    money, plan, alerts = {"currency": status.currency}, status.plan, Counter(alert.kind for alert in status.alerts)
    devices = [({"device": name}, device) for name, device in status.devices.items()]
    gauges: list[tuple[str, str, _Samples]] = [
        ("mode", "1 for the mode in force.", [({"mode": mode}, mode == status.mode) for mode in get_args(RuntimeMode)]),
        ("check_timestamp_seconds", "When the site was last checked.", [({}, status.time)]),
        ("plan_timestamp_seconds", "When the plan was made.", [({}, plan.made_at if plan else None)]),
        ("import_price_per_kwh", "The price of a kWh now.", [(money, status.price)]),
        ("expected_cost", "The plan's cost over its horizon.", [(money, plan.expected_cost if plan else None)]),
        ("savings", "Saved so far against the devices' own rules.", [(money, status.savings)]),
        ("grid_kw", "Import less export.", [({}, status.grid_kw)]),
        ("grid_down", "1 in an outage.", [({}, status.grid_down)]),
        ("peak_kw", "The demand peak.", [({}, status.peak_kw)]),
        ("link_up", "1 while connected.", [({"link": name}, up) for name, up in status.links.items()]),
        ("alerts", "Alerts standing now.", [({"kind": kind}, alerts[kind]) for kind in get_args(AlertKind)]),
        (
            "device_mode",
            "1 for each device's mode.",
            [(of | {"mode": d.mode}, 1) for of, d in devices if d.controllable],
        ),
        ("device_power_kw", "Each device's power.", [(of, d.power_kw) for of, d in devices]),
        ("device_energy_kwh", "Stored energy.", [(of, d.level) for of, d in devices if d.level_unit == "kWh"]),
        ("device_temperature_celsius", "Temperature.", [(of, d.level) for of, d in devices if d.level_unit == "°C"]),
    ]
    return "".join(f"{line}\n" for gauge in gauges for line in _gauge(*gauge))
