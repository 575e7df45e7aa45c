"""When to compare the two models, and what the comparison found for the step under way."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from ems_core import DevicePlan, Plan, Situation, Store
from ems_plugins.controllers.model_check.comparison import Comparison, Models
from ems_plugins.controllers.model_check.power_charge import PowerCharge, PowerCharges

_TESTS_PER_HORIZON = 4  # a term that enters at the horizon's far end is tried this often before its time comes
_TRUSTED_S = 14 * 86400  # even a model that is plain as written is put to the experiments this often


class ModelCheck:
    """Serves one site. A hidden term counts as present for a horizon after it was last found."""

    def __init__(self, seconds: float) -> None:
        self._models, self._charges = Models(seconds), PowerCharges(seconds)
        self._charge: PowerCharge | None = None
        self._tested_at = self._cleared_at = self._found_at = -np.inf

    def seen(self, situation: Situation) -> Situation:
        """The situation for the dynamic program: a charge on power that holds all day is its demand charge."""
        return self._charge.restated(situation) if self._charge and self._charge.all_day else situation

    def hides_terms(self, situation: Situation) -> bool:
        return bool(abs(situation.now - self._found_at) < situation.site.horizon)

    def update(
        self, situation: Situation, stores: Mapping[str, Store], others: Sequence[str], joint: Plan | None
    ) -> None:
        """Test the models if that is due, and follow a charge on power wherever they have differed."""
        if self._charge or self.hides_terms(situation):
            self._find_charge(situation, stores)
        if 0 <= situation.now - self._tested_at < situation.site.horizon / _TESTS_PER_HORIZON:
            return
        self._tested_at = situation.now
        comparison = self._compared(situation, stores, others, joint)
        lately_cleared = 0 <= situation.now - self._cleared_at < _TRUSTED_S and self._cleared_at > self._found_at
        if lately_cleared and comparison.is_plain_as_written():
            return
        if not comparison.finds_hidden_terms():
            self._cleared_at = situation.now
            return
        if self._charge is None:
            self._find_charge(situation, stores)
            if self._charge and not self._compared(situation, stores, others, joint).finds_hidden_terms():
                return
        self._found_at = situation.now

    def corrected(
        self,
        plans: Mapping[str, DevicePlan],
        situation: Situation,
        stores: Mapping[str, Store],
        others: Sequence[str],
        joint: Plan,
    ) -> dict[str, DevicePlan]:
        """The stores' plans for this step, held to the site's model."""
        comparison, import_kw = self._compared(situation, stores, others, joint), None
        if self._charge and not self._charge.all_day:
            import_kw = min(max(self._charge.free_kw, float(joint.grid_kw[0])), situation.import_limit_kw)
        return {
            name: replace(comparison.corrected(name, plan, joint), import_kw=import_kw) for name, plan in plans.items()
        }

    def _compared(
        self, situation: Situation, stores: Mapping[str, Store], others: Sequence[str], joint: Plan | None
    ) -> Comparison:
        situation = replace(situation, closes_at=None)  # a plugin's terms need not know that a replay ends
        return self._models.compared(situation, self.seen(situation), stores, others, joint)

    def _find_charge(self, situation: Situation, stores: Mapping[str, Store]) -> None:
        if situation.peaks:  # a tariff that states its charges on power is taken at its word
            return
        need = -replace(situation, outlook=situation.outlook.every_scenario()).passive_kw()
        likely_kw = max(float(need.max()), 0.0) + sum(store.charge_kw for store in stores.values())
        self._charge = self._charges.find(situation, 2 * likely_kw)  # wide enough to pass any peak so far
