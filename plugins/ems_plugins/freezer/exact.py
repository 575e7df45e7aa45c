"""The cheapest schedule, by dynamic programming with no grid of temperatures.

From any slot on, the least cost is a step function of the temperature. A slot maps temperatures linearly, so the
function one slot earlier is the lower of two shifted and stretched copies. With only an upper limit, its corners are
the Pareto front of temperature and cost; unlike that front, it stays exact under a lower limit too.
"""

from dataclasses import dataclass
from math import inf

import numpy as np

from ems_core import Array
from ems_plugins.freezer.slots import Slots

_ROUNDING_K = 1e-9
_COST_UNITS = 2.0**32  # costs are whole numbers, so that equal sums are equal in any order

Phase = tuple[bool, int]
"""The switch's position, and for how many slots it has been there, up to the least that it must."""
Steps = tuple[Array, Array]
"""A step function: sorted edges, and one more value than edges."""
_NOWHERE: Steps = (np.empty(0), np.array([inf]))
_FREE: Steps = (np.empty(0), np.zeros(1))


@dataclass(frozen=True)
class _Move:
    """One slot. It takes a temperature between `low` and `high` to `keeps` × temperature + `adds`."""

    on: bool
    to: Phase
    keeps: float
    adds: float
    low: float
    high: float


def _move(slots: Slots, on: bool, age: int, floor_c: float) -> _Move:
    freezer = slots.freezer
    keeps, adds, low, high = 1.0, 0.0, freezer.cooling.settles_c - _ROUNDING_K, inf
    for offset, length in slots.pieces:
        lag = slots.lag(on if age >= slots.delay(on, offset) else not on)
        keeps, adds = max(keeps * lag.keeps(length), 1e-12), lag.after(adds, length)
        low = max(low, (floor_c - _ROUNDING_K - adds) / keeps)
        high = min(high, (freezer.ceiling_c + _ROUNDING_K - adds) / keeps)
    to = (on, min(age + 1, slots.hold(on))) if slots.has_memory else (False, 1)
    return _Move(on, to, keeps, adds, low, min(high, freezer.ceiling_c + 2 * _ROUNDING_K))


def _moves(slots: Slots, floor_c: float) -> dict[Phase, list[_Move]]:
    """What each phase allows. Staying comes first and wins a tie, which spares the compressor."""
    moves = {}
    for on in (False, True) if slots.has_memory else (False,):
        for age in range(1, slots.hold(on) + 1):
            moves[on, age] = [_move(slots, on, age, floor_c)]
        moves[on, slots.hold(on)].append(_move(slots, not on, 0, floor_c))
    return moves


def _before(move: _Move, later: Steps, cost: float) -> Steps:
    """The cost from a slot's start, given the cost from its end."""
    if move.low >= move.high:
        return _NOWHERE
    edges = (later[0] - move.adds) / move.keeps
    first, last = edges.searchsorted((move.low, move.high))
    values = later[1][first : last + 1] + cost
    return np.concatenate(((move.low,), edges[first:last], (move.high,))), np.concatenate(((inf,), values, (inf,)))


def _joined(edges: Array, values: Array) -> Steps:
    """The same function without the edges at which nothing changes."""
    changes = np.flatnonzero(values[1:] != values[:-1])
    return edges[changes], np.concatenate((values[:1], values[changes + 1]))


def _lower(stay: Steps, switch: Steps) -> tuple[Steps, Steps]:
    """The lower of two functions, and where that is the second."""
    edges = np.concatenate((stay[0], switch[0]))
    order = edges.argsort(kind="stable")
    passed = np.concatenate(((0,), (order < len(stay[0])).cumsum()))
    staying, switching = stay[1][passed], switch[1][np.arange(len(passed)) - passed]
    edges = edges[order]
    return _joined(edges, np.minimum(staying, switching)), _joined(edges, switching < staying)  # type: ignore[arg-type]


def _thinned(steps: Steps, most: int) -> Steps:
    """Join neighbours of nearly equal cost at the higher one, which leaves what is feasible as it was."""
    edges, values = steps
    grain = np.abs(np.diff(values[np.isfinite(values)])).sum() / (most / 2)
    band = np.floor(values / max(grain, 1.0))
    changes = np.flatnonzero(band[1:] != band[:-1])
    return edges[changes], np.maximum.reduceat(values, np.concatenate(((0,), changes + 1)))


def cheapest(
    slots: Slots, costs: Array, celsius: float, on: bool, floor_c: float = -inf, most_steps: float = inf
) -> list[bool] | None:
    """The position in each slot, given what running costs in each; None if no schedule keeps the limits.

    The freezer starts free to switch. The result is exact unless a step function outgrows `most_steps`.
    """
    moves = _moves(slots, floor_c)
    whole = np.round(costs * (_COST_UNITS / (np.abs(costs).max(initial=0) or 1.0)))
    ahead: dict[Phase, Steps] = dict.fromkeys(moves, _FREE)
    switches: list[dict[Phase, Steps]] = []
    for cost in whole[::-1].tolist():
        later, ahead = ahead, {}
        switches.append({})
        for phase, allowed in moves.items():
            options = [_before(move, later[move.to], cost * move.on) for move in allowed]
            if len(options) == 2:
                options[0], switches[-1][phase] = _lower(*options)
            ahead[phase] = _thinned(options[0], int(most_steps)) if len(options[0][0]) > most_steps else options[0]

    phase = _settled(slots, on)
    if _at(ahead[phase], celsius) == inf:
        return None
    schedule = []
    for choices in reversed(switches):
        move = moves[phase][int(_at(choices[phase], celsius)) if phase in choices else 0]
        schedule.append(move.on)
        phase, celsius = move.to, move.keeps * celsius + move.adds
    return schedule


def can_keep(slots: Slots, count: int, celsius: float, on: bool, floor_c: float) -> bool:
    """Whether any schedule of `count` slots keeps the limits."""
    moves = _moves(slots, floor_c)
    ahead: dict[Phase, Steps] = dict.fromkeys(moves, _FREE)
    for _ in range(count):
        later, ahead = ahead, {}
        for phase, allowed in moves.items():
            options = [_before(move, later[move.to], 0.0) for move in allowed]
            ahead[phase] = _lower(options[0], options[-1])[0]
        if all(np.array_equal(ahead[phase][0], later[phase][0]) and len(later[phase][0]) for phase in moves):
            break  # more slots would change nothing
    return _at(ahead[_settled(slots, on)], celsius) < inf


def _settled(slots: Slots, on: bool) -> Phase:
    return (on, slots.hold(on)) if slots.has_memory else (False, 1)


def _at(steps: Steps, celsius: float) -> float:
    return float(steps[1][steps[0].searchsorted(celsius)])
