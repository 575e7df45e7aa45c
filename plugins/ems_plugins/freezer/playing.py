"""One step of a freezer in continuous time, from one event to the next."""

from dataclasses import dataclass, replace

from ems_core import Command
from ems_plugins.freezer import switching
from ems_plugins.freezer.settings import FreezerSettings
from ems_plugins.freezer.switching import TOUCH_K, Overrule
from ems_plugins.freezer.thermal import Cabinet

_LEAST_SECONDS = 1e-3
_RECHECK_SECONDS = 30.0


@dataclass
class Played:
    cabinet: Cabinet
    overrule: Overrule
    highest_c: float
    on_seconds: float = 0.0
    starts: int = 0


def play(
    freezer: FreezerSettings,
    cabinet: Cabinet,
    overrule: Overrule,
    command: Command | None,
    end: float,
    *,
    real: bool = True,
) -> Played:
    """Follow a command, or with None go without power, under the rules that a live site applies between plans.

    If `real`, the temperature moves as `freezer.replay` says; the rules know only the model.
    """
    truth = freezer.replay
    lags = {"cooling": truth.cooling or freezer.cooling, "warming": truth.warming or freezer.warming} if real else {}
    surprises = [(it.at.timestamp(), it.rise_k) for it in truth.surprises if real]
    surprises = sorted(surprise for surprise in surprises if cabinet.now <= surprise[0] < end)
    levels = (
        *(level + TOUCH_K for level in (freezer.cut_in_c, freezer.ceiling_c, freezer.max_c)),
        *(level - TOUCH_K for level in (freezer.cut_out_c, freezer.cut_in_c - freezer.thermostat_band_k)),
    )
    played = Played(cabinet, overrule, cabinet.celsius)
    while cabinet.now < end:
        while surprises and surprises[0][0] <= cabinet.now:
            cabinet = replace(cabinet, celsius=cabinet.celsius + surprises.pop(0)[1])
        on, events = False, [end, *(time for time, _ in surprises[:1])]
        if command:
            own = command.mode == "auto"
            wanted = switching.thermostat(freezer, cabinet) if own else switching.asked(command, cabinet.now)
            on, _ = switching.position(freezer, cabinet, wanted, played.overrule)
            if on != wanted:
                due = switching.at_limit(freezer, cabinet, wanted)
                if due and due.on == on and not played.overrule.holds(cabinet.now):
                    played.overrule = due
                events.append(cabinet.now + _RECHECK_SECONDS)
            events += switching.flips(command)
        played.starts += on and not cabinet.on
        cabinet = cabinet.switched(on)

        moving = replace(cabinet, **lags)  # type: ignore[arg-type]
        events += [moving.turns_at, switching.locked_until(freezer, cabinet), played.overrule.until]
        events += [cabinet.now + max(moving.lag.seconds_to(cabinet.celsius, c), _LEAST_SECONDS) for c in levels]
        then = min(time for time in events if time > cabinet.now)
        played.on_seconds += on * (then - cabinet.now)
        played.highest_c = max(played.highest_c, cabinet.celsius)
        cabinet = replace(cabinet, now=then, celsius=moving.at(then).celsius)
    played.cabinet, played.highest_c = cabinet, max(played.highest_c, cabinet.celsius)
    return played
