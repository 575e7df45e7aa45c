"""What a site's stores face, scenario by scenario."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ems_core import Array, Outlook, Situation


@dataclass(frozen=True)
class Scenarios:
    """Each array has a row for each scenario and a column for each step."""

    hours: Array
    need_kw: Array
    """What the grid would have to supply if the stores stood idle; negative for a surplus."""
    buy: Array
    sell: Array
    export_room_kw: Array
    curtailable_kw: Array
    """The supply that is turned down rather than exported at a loss."""
    exempt_kw: Array
    """With a third axis for the demand charges: the import that does not count towards each."""

    @classmethod
    def of(cls, situation: Situation, outlook: Outlook, others_kw: Array | float = 0.0) -> "Scenarios":
        """From an outlook's scenarios, with `others_kw` drawn by the devices that follow the joint plan."""
        spread = replace(situation, outlook=outlook.every_scenario())
        curtailable = sum(device.curtailable_kw(spread.outlook) for device in situation.site.devices.values())
        prices = spread.prices
        parts = (others_kw - spread.passive_kw(), prices.buy, prices.sell, spread.export_room_kw(), curtailable)
        arrays = np.broadcast_arrays(np.full((1, 1), outlook.timeline.hours), *parts)
        exempt = np.reshape([peak.exempt(outlook) for peak in situation.peaks], (-1, outlook.timeline.steps)).T
        return cls(*[*arrays, np.broadcast_to(exempt, (len(arrays[0]), *exempt.shape))])

    def _arrays(self) -> list[Array]:
        return list(vars(self).values())

    @property
    def steps(self) -> int:
        return int(self.need_kw.shape[1])

    def __getitem__(self, index: object) -> "Scenarios":
        return Scenarios(*(array[index] for array in self._arrays()))  # type: ignore[call-overload]

    def then(self, later: "Scenarios") -> "Scenarios":
        return Scenarios(*map(np.hstack, zip(self._arrays(), later._arrays(), strict=True)))

    def merged(self, factor: int) -> "Scenarios":
        """The same with every `factor` steps taken as one."""
        return self._merged_from(np.arange(0, self.steps, factor))

    def _merged_from(self, starts: NDArray[np.int64]) -> "Scenarios":
        hours = np.add.reduceat(self.hours[0], starts)
        means = np.add.reduceat(np.array(self._arrays()[1:-1]) * self.hours[0], starts, axis=2) / hours
        exempt = np.minimum.reduceat(self.exempt_kw, starts, axis=1)
        return Scenarios(*[np.tile(hours, (len(exempt), 1)), *means, exempt])

    def coarser_ahead(self) -> "Scenarios":
        """Whole steps for the first hours, then longer ones: far away, the scenarios hold no such detail."""
        hour = max(round(1 / self.hours[0, 0]), 1)
        starts = np.array(
            [*range(6 * hour), *range(6 * hour, 30 * hour, hour), *range(30 * hour, self.steps, 3 * hour)]
        )
        return self._merged_from(starts[starts < self.steps])

    def repeated(self, count: int) -> "Scenarios":
        return self[np.arange(count) % len(self.need_kw)]

    def bridged(self) -> "Scenarios":
        """The past from its first known step on, each gap filled from a day earlier or else the last value."""
        known = np.isfinite(self.need_kw[0] + self.buy[0] + self.sell[0])
        places, day = np.arange(self.steps), round(24 / self.hours[0, 0])
        first = int(known.argmax()) if known.any() else self.steps
        for step in np.flatnonzero(~known[first:]) + first:
            places[step] = places[step - day if step - day >= first else step - 1]
        return self[:, places[first:]]
