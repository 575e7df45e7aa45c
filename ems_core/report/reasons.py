"""One reason for many steps: those of a kind are merged, and a figure that varies among them becomes a range."""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ems_core.text import Text

_MOST, _LEAST_SHARE = 2, 0.2  # of a run's energy, for a second reason to be worth reading
_SAME_PRICE = 0.05  # a narrower range is shown as its middle


@dataclass(frozen=True)
class _Range:
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        middle = (self.low + self.high) / 2
        is_one_price = spec.endswith("g") and self.high - self.low <= _SAME_PRICE * abs(middle)
        ends = (middle, middle) if is_one_price else (self.low, self.high)
        low, high = (Text(f"{{it:{spec}}}")(it=each).render() for each in ends)
        return low if low == high else f"{low.removesuffix('%')}{' – ' if self.low < 0 else '–'}{high}"


def kind_of(reason: Text) -> Hashable:
    """All of a reason but its numbers."""
    others = ((name, it) for name, it in reason.figures.items() if not isinstance(it, Real))
    return (
        reason.en,
        tuple(reason.figures),
        *((name, kind_of(it) if isinstance(it, Text) else str(it)) for name, it in others),
    )


def merged(reasons: Sequence[Text]) -> Text:
    """The reasons must be of one kind."""

    def figure(values: list[Any]) -> object:
        if isinstance(values[0], Text):
            return merged(values)
        return _Range(min(values), max(values)) if isinstance(values[0], Real) else values[0]

    return reasons[0](**{name: figure([it.figures[name] for it in reasons]) for name in reasons[0].figures})


def main_reasons(reasons: Sequence[Text], weights: Sequence[float], language: str) -> str:
    """Those that account for most of the weight, a line each, in the order in which they first apply."""
    kinds: dict[Hashable, list[Text]] = defaultdict(list)
    totals: dict[Hashable, float] = defaultdict(float)
    for reason, weight in zip(reasons, weights, strict=True):
        kinds[kind_of(reason)].append(reason)
        totals[kind_of(reason)] += weight
    ranked = sorted(totals, key=totals.__getitem__, reverse=True)[:_MOST]
    chosen = ranked[:1] + [kind for kind in ranked[1:] if totals[kind] > _LEAST_SHARE * sum(weights)]
    return "\n".join(merged(alike).render(language) for kind, alike in kinds.items() if kind in chosen)
