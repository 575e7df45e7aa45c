"""What a controller implements."""

from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ems_core.contracts.command import Command, State
from ems_core.contracts.returns import MAPPING, NOTHING, Checked, described, holding, returns
from ems_core.contracts.situation import Situation
from ems_core.text import Notice

if TYPE_CHECKING:
    from ems_core.contracts.site import Site


class Policy:
    """A controller at work on one site. As it stands, it leaves every device to its own behaviour.

    Keep only caches here. What must survive a restart belongs in a device's state.
    """

    @returns(Iterable, "Return a list of `Notice`s, or `()` if there is nothing to warn of.", holding(Notice))
    def plan(self, situation: Situation) -> Sequence[Notice]:
        """Think, at the start of each step. After a `NoPlanError` the loop still asks for `commands`."""
        return ()

    @returns(MAPPING, "Return a dict with a `Command` for each device, by name.", holding((Command, *NOTHING)))
    def commands(self, situation: Situation) -> Mapping[str, Command]:
        """Act on the latest thinking, quickly and without changing it. A device left out gets its safe default.

        Also called for later steps, to show what lies ahead. Raise `NoPlanError` if no plan covers the moment.
        """
        return {}

    @returns((*MAPPING, *NOTHING), "Return a dict with the state of each device, or None.")
    def opening_states(self) -> Mapping[str, State] | None:
        """After the first `plan` of a cyclic run, the states that the run starts from."""
        return None

    @returns(MAPPING, "Return a dict of numbers.")
    def figures(self) -> Mapping[str, float]:
        """Results of its own for the summary. With hindsight, `optimality_gap` is the `gap` of an unproven `Plan`."""
        return {}


def _policy_fault(policy: object, _: tuple[Any, ...]) -> str:
    """Anything with a policy's methods serves, whatever its base."""
    whole = all(hasattr(policy, name) for name in ("plan", "commands", "opening_states", "figures"))
    return "" if whole and not isinstance(policy, type) else described(policy)


class Controller(Checked):
    """Turns state and forecasts into commands."""

    family: ClassVar[str] = "controllers"
    """Internal. The hook that registers it."""
    hindsight: ClassVar[bool] = False
    """True if it is shown the truth over the whole period, which only a replay can do."""
    plans: ClassVar[bool] = True
    """False for a plain rule, which stays in charge through an outage as it would on an unmanaged site."""
    for_outages: ClassVar[bool] = False
    """True if it takes over, by default, when a site loses its grid."""

    @property
    def is_cyclic(self) -> bool:
        """True if it chooses the states that a run opens with, and ends the run in the same ones."""
        return False

    @property
    def longest_search_s(self) -> float | None:
        """How long one plan may take, if it has such a limit."""
        return None

    @abstractmethod
    @returns(object, "Return an instance of a subclass of `Policy`.", _policy_fault)
    def start(self, site: "Site") -> Policy:
        """Return a fresh policy for a site."""
