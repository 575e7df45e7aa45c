"""How long the stored energy lasts in an outage, as read from the outage's plan."""

from dataclasses import dataclass
from datetime import datetime, tzinfo

from ems_core.loop.preview import Preview
from ems_core.series.timeline import DAY
from ems_core.storage.device import Storage
from ems_core.text import Text

_IDLE_KW = 0.01
_ROUNDED_S = 900  # downwards: a forecast does not know the minute
_UNTIL = Text("Stored energy is expected to last until about {end:%H:%M}.")
_UNTIL_LONG = Text("Stored energy is expected to last until about {end:%a %H:%M}.")
_LONGER = Text("Stored energy is expected to last longer than the plan's {hours:.3g} h.")
_SPENT = Text("Stored energy is used up, or nearly so.")


@dataclass(frozen=True)
class Endurance:
    stores: frozenset[str]
    """The batteries and cars on whose charge it rests."""
    ends_at: float | None
    """None if that is beyond the plan."""
    planned_h: float

    def text(self, now: float, zone: tzinfo) -> Text:
        if self.ends_at is None:
            return _LONGER(hours=self.planned_h)
        if (end := round(self.ends_at) // _ROUNDED_S * _ROUNDED_S) <= now:
            return _SPENT
        return (_UNTIL if end - now < DAY / 2 else _UNTIL_LONG)(end=datetime.fromtimestamp(end, zone))


def endurance(ahead: Preview, now: float, is_followed: bool) -> Endurance | None:
    """It ends where the stores run out and leave the loads short. None if the plan cannot tell."""
    situation, timeline = ahead.situation, ahead.situation.timeline
    devices = situation.site.devices
    stores = {name: it for name, it in devices.items() if isinstance(it, Storage) and it.discharge_kw}
    if not situation.islanded or not stores:
        return None
    if not is_followed and any(it.safety().is_flexible for it in devices.values()):
        return None  # the plan rations loads that nothing is rationing

    ends_at, giving = None, {name for name, it in stores.items() if it.is_storage}
    for index, (step, need_kw) in enumerate(zip(ahead.steps, -situation.passive_kw(), strict=True)):
        given = {name: -(it.vocabulary.drawn_kw(step.outcomes[name].quantities) or 0.0) for name, it in stores.items()}
        giving.update(name for name, kw in given.items() if kw > _IDLE_KW)
        left_kw = sum(it.reach_kw(step.states[name], step.commands[name], step.tick)[0] for name, it in stores.items())
        given_kw = max(sum(given.values()), 0.0)
        if need_kw - given_kw > _IDLE_KW > left_kw:
            # The plan plays its first step in full from the present charge, so its time is counted from now.
            ends_at = now + (index + given_kw / need_kw) * timeline.step
            break
    return Endurance(frozenset(giving), ends_at, timeline.steps * timeline.hours) if giving else None
