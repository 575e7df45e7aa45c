"""What a driver may ask of the car."""

from dataclasses import replace
from typing import Any

from ems_core import Override, OverrideTerms, State, Text, Timeline
from ems_plugins.ev_v2g.car_settings import Car

_HOUR = 3600.0
_LOOKED_AHEAD_S = 8 * 24 * _HOUR
_CHARGE = Text("Charge now")
_DEPARTURE = Text("Set departure")


def overrides(car: Car) -> tuple[Override, ...]:
    has_sensor = car.add_kwh is None

    def departure(terms: OverrideTerms) -> dict[str, Any]:
        if not has_sensor:
            return {"next_departure": terms.end.isoformat()}
        share = (car.target_soc or car.max_soc) if terms.soc is None else terms.soc
        return {"next_departure": terms.end.isoformat(), "target_soc": share, "max_soc": max(car.max_soc, share)}

    def usual_departure(state: State, step: Timeline) -> float | None:
        trips = car.believed_trips(state, step.start, step.step, step.start + _LOOKED_AHEAD_S)
        return next((trip.leaves for trip in trips if trip.leaves > step.end), None)

    backs_up = car.discharge_limit_kw(islanded=True) > 0  # a pause must not leave the house dark in an outage
    from_empty_h = car.ceiling_kwh / car.charge_efficiency / max(car.charge_kw, 0.1)
    return (
        Override(
            "charge", _CHARGE, car.between(car.charge_kw, car.charge_kw), lasts_s=_HOUR * min(from_empty_h // 1 + 1, 24)
        ),
        Override(
            "departure",
            _DEPARTURE,
            settings=departure,
            lasts_s=12 * _HOUR,
            takes_soc=has_sensor,
            is_deadline=True,
            usual_end=usual_departure,
        ),
        replace(Override.pause(car.between(0.0, 0.0)), in_outage=not backs_up),
    )
