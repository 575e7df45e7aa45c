"""When to plan again, and what to follow meanwhile."""

from collections.abc import Mapping
from math import inf

import numpy as np

from ems_core.contracts.command import Command
from ems_core.contracts.site import Site
from ems_core.loop.engine import LAST_PLAN, NO_PLAN
from ems_core.loop.physics import PlayedStep
from ems_core.runtime.planning.background import BackgroundPlanner
from ems_core.runtime.planning.planner import PlanRequest, PlanResult
from ems_core.runtime.status import Alert
from ems_core.runtime.tasks.worker import describe
from ems_core.series.record import Record
from ems_core.series.timeline import Timeline
from ems_core.text import Text

_SOONEST_S = 300.0  # between plans that nothing urgent asks for
_STRAY_C, _STRAY_KWH, _STRAY_SHARE = 1.5, 0.3, 0.05
_NO_PRICES = Text("no price is known yet")


class PlanScheduler:
    def __init__(self, seconds: float, as_child: bool = False) -> None:
        self.result: PlanResult | None = None
        self.commands: Mapping[str, Command] = {}
        """For the present step, before the guard."""
        self.wanted = False
        self._planner, self._failure = BackgroundPlanner(seconds, as_child), Text("")
        self._asked_at, self._asked_step, self._asked_down = -inf, -1, False
        self._prices_then = b""
        self._strayed = False
        self._opening: dict[str, float | None] = {}
        self._blind: frozenset[str] = frozenset()

    def is_due(self, site: Site, record: Record, step: Timeline, now: float, grid_down: bool) -> bool:
        if self.wanted or step.start != self._asked_step or grid_down != self._asked_down:
            return True
        if (self._strayed or self._failure.en) and now - self._asked_at >= _SOONEST_S:
            return True
        return _prices(site, record, step, now) != self._prices_then

    def ask(self, site: Site, request: PlanRequest, step: Timeline) -> None:
        """Note what the coming plan is based on."""
        self._asked_at, self._asked_step, self._asked_down = request.now, step.start, request.grid_down
        self._prices_then = _prices(site, request.record, step, request.now)
        self.wanted = self._strayed = False

    async def plan(self, site: Site, request: PlanRequest, has_prices: bool) -> None:
        try:
            if has_prices:
                self.result = await self._planner.plan(site, request)
            self._failure = Text("") if has_prices else _NO_PRICES
        except Exception as error:
            self._failure = Text(describe(error))
        index = self.result.index(request.now) if self.result else None
        # The last plan must not go on holding a device for an override that has ended.
        is_outdated = self.result is not None and bool(self.result.override_ids - {it.id for it in request.overrides})
        if self.result is None or index is None or self.result.grid_down != request.grid_down or is_outdated:
            self.forget()
        else:
            self.commands, self._opening, self._strayed = self.result.commands[index], {}, False

    def forget(self) -> None:
        self.result, self.commands = None, {}

    def review(self, site: Site, played: PlayedStep, blind: frozenset[str], now: float) -> None:
        """Ask for a new plan if the site has left this one."""
        self.wanted |= bool(self._blind - blind)
        self._blind = blind
        if self.result is None or (index := self.result.index(now)) is None:
            return
        for name, outcome in played.outcomes.items():
            words = site.devices[name].vocabulary
            if not (key := words.level_name(outcome.quantities)):
                continue
            present, planned = words.level(outcome.quantities), words.level(self.result.quantities[index][name])
            opening = self._opening.setdefault(name, present)
            if present is None or opening is None:
                self.wanted |= present is not opening  # a car has come or gone
                self._opening[name] = present
                continue
            low, high = sorted((opening, opening if planned is None else planned))
            highest = max(words.level(step[name]) or 0.0 for step in self.result.quantities)
            margin = _STRAY_C if words.levels[key] == "°C" else max(_STRAY_KWH, _STRAY_SHARE * highest)
            self._strayed |= not low - margin <= present <= high + margin

    @property
    def alerts(self) -> list[Alert]:
        if self._failure.en:
            return [Alert("no_plan", "", (LAST_PLAN if self.result else NO_PLAN)(why=self._failure))]
        return [
            Alert("no_plan" if notice.text.en in (LAST_PLAN.en, NO_PLAN.en) else "limit", notice.subject, notice.text)
            for notice in (self.result.notices if self.result else ())
        ]

    async def close(self) -> None:
        await self._planner.close()


def _prices(site: Site, record: Record, step: Timeline, now: float) -> bytes:
    horizon = step.part(0, site.horizon_steps)
    known = (record.known(name, horizon, now) for name, role in site.roles.items() if role == "price")
    return b"".join(np.nan_to_num(values, nan=inf).round(6).tobytes() for values in known)
