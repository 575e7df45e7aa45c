"""The freezer as a MILP block: McCormick envelopes of switch × temperature, tightened to their convex hull."""

from typing import Any

import numpy as np

from ems_core import Array, Block, Builder, pyo
from ems_plugins.freezer.slots import Opening, Slots

_BIG_M_K = 500.0  # lifts the dynamics in the opening slots; wider than any two temperatures that settings allow


def build(block: Block, model: Builder, slots: Slots, per_step: int) -> None:
    """T' = a_c × z + b_c × u + a_w × (T − z) + b_w × (1 − u) in each piece, with u = 1 while cooling and z = u × T.

    a and b are each lag's over the piece. Four inequalities hold z, `product`, to u × T exactly when u is 0 or 1.
    Limits are hard, as the opening slots take the freezer to where it can keep them.
    """
    freezer, count, parts = slots.freezer, len(model.steps) * per_step, len(slots.pieces)
    each = range(count)
    block.power, block.floor_c = model.number(), model.number()
    if model.cyclic:
        block.on, block.was_on = pyo.Var(each, within=pyo.Binary), pyo.Var(within=pyo.Binary)
        block.wraps = pyo.Constraint(expr=block.was_on == block.on[count - 1])
    else:
        block.start_c, block.was_on = model.number(), model.number()
        for name in ("must_run", "may_run", "forced", "shown_k", "low_c", "high_c"):
            block.add_component(name, pyo.Param(each, mutable=True, initialize=0.0, within=pyo.Any))
        block.on = pyo.Var(each, within=pyo.Binary, bounds=lambda b, s: (b.must_run[s], b.may_run[s]))
    block.celsius = pyo.Var(
        range(count * parts),
        bounds=lambda b, p: (
            (b.floor_c, freezer.ceiling_c) if model.cyclic else (b.low_c[p // parts], b.high_c[p // parts])
        ),
    )
    block.product, block.rules = pyo.Var(range(count * parts)), pyo.ConstraintList()
    switches = _Switches(block, slots, count, model.cyclic)

    coldest, ceiling = freezer.cooling.settles_c, freezer.ceiling_c
    for piece, (slot, (offset, length)) in enumerate((slot, part) for slot in each for part in slots.pieces):
        before = block.celsius[(piece - 1) % (count * parts)] if piece or model.cyclic else block.start_c
        cooling, product = switches.cooling(slot, offset), block.product[piece]
        warmest_off = min(max(freezer.warming.after(ceiling, -length), coldest - 1), ceiling)
        if not model.cyclic:
            warmest_off += (ceiling - warmest_off) * block.forced[slot]
        block.rules.add(product >= coldest * cooling)
        block.rules.add(product <= ceiling * cooling)
        block.rules.add(before - product >= coldest * (1 - cooling))
        block.rules.add(before - product <= warmest_off * (1 - cooling))
        cooled = freezer.cooling.keeps(length) * product + freezer.cooling.after(0, length) * cooling
        warmed = freezer.warming.keeps(length) * (before - product) + freezer.warming.after(0, length) * (1 - cooling)
        leeway = 0 if model.cyclic else _BIG_M_K * block.forced[slot]
        block.rules.add((-leeway, block.celsius[piece] - cooled - warmed, leeway))

    def share(t: int) -> Any:
        return sum(block.on[t * per_step + index] for index in range(per_step)) / per_step

    def temperature(t: int) -> Any:
        last = (t + 1) * per_step - 1
        return block.celsius[(last + 1) * parts - 1] + (0 if model.cyclic else block.shown_k[last])

    model.draw("electricity", lambda t: block.power * share(t))
    model.publish("on", share)
    model.publish("load_kw", lambda t: block.power * share(t))
    model.publish("temperature_c", temperature)
    for index in range(per_step):
        model.publish(f"slot_{index}", lambda t, index=index: block.on[t * per_step + index])


class _Switches:
    """Minimum up and down times: Σ starts ≤ on over the shortest run, and Σ stops ≤ 1 − on over the shortest rest."""

    def __init__(self, block: Block, slots: Slots, count: int, cyclic: bool) -> None:
        self._block, self._slots, self._count, self._cyclic = block, slots, count, cyclic
        if slots.has_memory:
            block.starts = pyo.Var(range(count), bounds=(0, 1))
            for slot in range(count):
                block.rules.add(self._within(False, slot, 1) >= 0)
                block.rules.add(self._within(True, slot, slots.hold(True)) <= block.on[slot])
                block.rules.add(self._within(False, slot, slots.hold(False)) <= 1 - block.on[slot])

    def _within(self, on: bool, slot: int, span: int) -> Any:
        """How often it was switched to `on` in the `span` slots that end with `slot`."""
        block, total = self._block, 0
        for each in range(slot - min(span, self._count) + 1, slot + 1):
            if each >= 0 or self._cyclic:
                each %= self._count
                rise = block.on[each] - (block.on[each - 1] if each else block.was_on)
                total += block.starts[each] if on else block.starts[each] - rise
        return total

    def cooling(self, slot: int, offset: float) -> Any:
        """1 if the temperature falls in a piece: the switch, less the switching that has yet to be felt."""
        starts, stops = (self._within(on, slot, self._slots.delay(on, offset)) for on in (True, False))
        return self._block.on[slot] - starts + stops


def inputs(slots: Slots, first: Opening, count: int, floor_c: float) -> dict[str, Array | float]:
    """Through the opening slots the block's temperature waits at the value that they end with."""
    freezer, fixed = slots.freezer, len(first.on)
    floor_c = max(floor_c, freezer.cooling.settles_c)
    forced = (np.arange(count) < fixed).astype(float)
    must_run, shown = np.zeros(count), np.zeros(count)
    must_run[:fixed], shown[:fixed] = first.on, np.subtract(first.celsius, first.free_c)
    return {
        "start_c": first.free_c,
        "forced": forced,
        "must_run": must_run,
        "may_run": np.maximum(must_run, 1 - forced),
        "shown_k": shown,
        "was_on": float(first.was_on),
        "floor_c": floor_c,
        "low_c": np.where(forced, first.free_c, floor_c),
        "high_c": np.where(forced, first.free_c, freezer.ceiling_c),
    }
