"""The share of hindsight's saving that a run captures, and how certain that share is."""

from dataclasses import dataclass

from ems_core.simulation.run import Run

NO_DIFFERENCE = 1e-6
_SOLVER_GAP = 1e-3  # of the cost: by so much a run may beat hindsight and still be its equal


@dataclass(frozen=True)
class Share:
    """A run between its baseline and hindsight, either of which a comparison may lack."""

    run: Run
    baseline: Run | None
    hindsight: Run | None

    @property
    def saving(self) -> float | None:
        return self.baseline.net_cost - self.run.net_cost if self.baseline else None

    @property
    def beats_hindsight(self) -> bool:
        best = self.hindsight
        return best is not None and best.net_cost - self.run.net_cost > _SOLVER_GAP * abs(best.net_cost) + 0.005

    @property
    def captured(self) -> float | None:
        if self.hindsight is None or self.baseline is None or self.saving is None or self.beats_hindsight:
            return None
        lowest = min(self.hindsight.net_cost, self.run.net_cost)  # they may cross within the solver's gap
        attainable = self.baseline.net_cost - lowest
        if attainable <= NO_DIFFERENCE * (1 + abs(lowest)):
            return None
        return self.saving / attainable

    @property
    def gap(self) -> float:
        """How much less than hindsight's plan the best one may cost."""
        return self.hindsight.figures.get("controller", {}).get("optimality_gap", 0.0) if self.hindsight else 0.0

    @property
    def least(self) -> float | None:
        """The share captured if the best plan does cost that much less."""
        if self.captured is None or self.saving is None or not (self.hindsight and self.baseline):
            return None
        attainable = self.baseline.net_cost - self.hindsight.net_cost + self.gap
        return min(self.captured, self.saving / attainable) if attainable > 0 else self.captured

    @property
    def is_a_range(self) -> bool:
        share, least = self.captured, self.least
        return share is not None and least is not None and round(least, 2) < round(share, 2)

    @property
    def shown(self) -> str:
        """A range if the gap could change it. Empty for a loss, which as a share may be of any size."""
        share, least = self.captured, self.least
        if share is None or least is None or round(share, 2) < 0:
            return ""
        return f"{100 * least:z.0f}–{share:z.0%}" if self.is_a_range else f"{share:z.0%}"
