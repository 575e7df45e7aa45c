"""The driver file: which entities a kind of equipment has, and what each mode does to them."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, model_validator

from ems_core.drivers.recognition import Recognition
from ems_core.errors import suggest
from ems_core.settings import Duration, Settings, mistake

VERSION = 1
SETPOINT = "setpoint"


def _word(given: object) -> object:
    """Other YAML readers, such as Home Assistant's, turn a bare `on` or `off` into a boolean."""
    return ("on" if given else "off") if isinstance(given, bool) else given


def _word_keys(given: object) -> object:
    return {_word(key): value for key, value in given.items()} if isinstance(given, Mapping) else given


def _listed(given: object) -> object:
    return given if isinstance(given, list | tuple) else [given]


Word = Annotated[str, BeforeValidator(_word)]
Value = Annotated[int | float | str, BeforeValidator(_word)]
WordKeys = BeforeValidator(_word_keys)


class Setter(Settings):
    """The action that sets what a sensor shows."""

    call: str = Field(pattern=r"^\w+\.\w+$")
    """A Home Assistant action, as `domain.name`."""
    key: str
    """The key of its data that takes the setting."""
    data: dict[str, Value] = Field(default_factory=dict)
    """The rest of its data, in which `$option` is replaced."""


class Slot(Settings):
    """An entity or topic that the user supplies."""

    description: str
    """What to pick, for forms and errors."""
    domains: tuple[str, ...] = ()
    """The Home Assistant domains that a form should offer."""
    optional: bool = False
    """Whether the driver works without it; steps that set it are then left out."""
    unit: str = ""
    """Its unit, where the equipment reports none."""
    restore: bool = False
    """Remember its value before changing it, and put that back in every mode that does not set it."""
    must_be: Value | None = None
    """A state that the user has to leave it in."""
    default: str = Field("", pattern=r"^(\w+#\w+)?$")
    """Where it is unless the user says, as `NAME#attribute`: an attribute of another of the driver's entities."""
    max: float | None = None
    """Its greatest setting, for a kind of entity that reports none."""
    step: float | None = Field(None, gt=0)
    """Its resolution, likewise."""
    least_amperes: float = Field(0, ge=0)
    """The lowest current that the equipment works at, even if the entity takes less."""
    set_by: Setter | None = None
    """For an entity that only shows a setting, the action that changes it."""
    gives: Literal["volts", "rated_kw"] | None = None
    """It is only read, for the voltage or the rating by which a power becomes amperes or a percentage."""
    comes_and_goes: bool = False
    """It is unavailable at times in normal use, as while no car is there, and is then left alone."""


class Option(Settings):
    """A value that the user supplies; steps write it as `$name`."""

    description: str
    """What to give, for forms and errors."""
    default: Value | None = None
    """Without one, the option is required."""


class DriverStep(Settings):
    """Either `set` with `to`, or `call` with `data`."""

    set: str | None = None
    """The entity to set."""
    to: Value | None = None
    """A literal, or `$name` for an option or one of the command's values."""
    negate: bool = False
    """Whether a power is written with the opposite sign."""
    check: bool = True
    """Whether the entity should then read the same."""
    call: str | None = Field(None, pattern=r"^\w+\.\w+$")
    """A Home Assistant action, as `domain.name`."""
    target: str | None = None
    """The entity that the call acts on."""
    data: dict[str, Any] = Field(default_factory=dict)
    """The call's data, in which `$name` is replaced."""

    @model_validator(mode="after")
    def _has_one_form(self) -> "DriverStep":
        sets = self.set is not None and self.to is not None and not (self.call or self.target or self.data)
        if not sets and not (self.call and self.set is None and self.to is None):
            raise mistake("", "this is not a step", "Write `{set: ENTITY, to: VALUE}` or `{call: ACTION, data: ...}`.")
        return self

    def names(self) -> Iterator[str]:
        """Every `$name` that it uses."""
        waiting: list[object] = [self.to, self.data]
        while waiting:
            item = waiting.pop()
            if isinstance(item, str) and item.startswith("$"):
                yield item[1:]
            elif isinstance(item, dict | list):
                waiting += item.values() if isinstance(item, dict) else item


class Mode(Settings):
    """What to do for one mode of a command."""

    steps: tuple[DriverStep, ...] = ()
    """Done in this order."""
    expect: dict[str, Value] = Field(default_factory=dict)
    """Further entities to read back, with the state that shows success."""
    expires_after: Duration | None = Field(None, gt=0)
    """When the equipment drops the command by itself. It is sent again at half this time."""
    below_minimum: Word | None = None
    """The mode to use when a power is under the entity's least setting."""
    phases: int | None = Field(None, ge=1, le=3)
    """For a mode that charges, the number of phases that it uses, in place of the option of that name."""
    needs: tuple[str, ...] = ()
    """Optional entities without which the driver lacks this mode."""
    capped_by: str | None = None
    """The entity whose `max` is the highest power that the equipment accepts in this mode."""


class DriverFile(Settings):
    """A driver: how commands become actions on one kind of equipment."""

    version: Literal[1]
    """The version of this format."""
    title: str
    """The equipment, as its owner would name it."""
    notes: str = ""
    """What the user has to set up or know."""
    devices: tuple[str, ...] = ()
    """The device types that it suits; empty for any."""
    tried_on_hardware: bool = False
    """Whether somebody has seen it work on the real thing."""
    confirm_within: Duration = Field(30.0, gt=0)
    """How long the equipment may take to show a change."""
    min_change_kw: float = Field(0.05, ge=0)
    """A smaller change of power is not worth a write."""
    min_write_interval: Duration = Field(0.0, ge=0)
    """The least time between changes. Only protection and the way back may come sooner."""
    forgets: bool = False
    """The equipment drops commands unasked, so a change is put right rather than taken for a person's."""
    entities: dict[str, Slot] = Field(default_factory=dict)
    """The entities or topics that it needs."""
    options: dict[str, Option] = Field(default_factory=dict)
    """The other values that it needs."""
    modes: Annotated[dict[str, Mode], WordKeys]
    """The modes that the equipment has. `auto` is the way back to its own behaviour."""
    fallbacks: Annotated[dict[str, Annotated[tuple[Word, ...], BeforeValidator(_listed)]], WordKeys] = Field(
        default_factory=dict
    )
    """For a mode that it lacks, the modes to try instead."""
    recognise: Recognition | None = None
    """How to find the equipment in Home Assistant's registries."""

    @model_validator(mode="after")
    def _names_exist(self) -> "DriverFile":
        if "auto" not in self.modes:
            raise mistake("modes", "the mode `auto` is missing", "Add it: it returns the equipment to normal.")
        for name, slot in self.entities.items():
            if slot.default and (other := slot.default.partition("#")[0]) not in self.entities:
                raise mistake(
                    f"entities.{name}.default", f"'{other}' is not under `entities`", suggest(other, self.entities)
                )
            for value in slot.set_by.data.values() if slot.set_by else ():
                if str(value).startswith("$") and str(value)[1:] not in self.options:
                    raise mistake(f"entities.{name}.set_by", f"'{value}' has no value", "Define it under `options`.")
        for name in self.recognise.entities if self.recognise else ():
            if name not in self.entities:
                problem = f"'{name}' is not under `entities`"
                raise mistake(f"recognise.entities.{name}", problem, suggest(name, self.entities))
        for name, mode in self.modes.items():
            self._check_mode(name, mode)
        for name, others in self.fallbacks.items():
            for other in others:
                if other not in self.modes and other != SETPOINT:
                    raise mistake(f"fallbacks.{name}", f"'{other}' is no mode", suggest(other, [*self.modes, SETPOINT]))
        return self

    def _check_mode(self, name: str, mode: Mode) -> None:
        used = [(f"expect.{slot}", slot) for slot in mode.expect]
        used += [("needs", slot) for slot in mode.needs] + [("capped_by", slot) for slot in [mode.capped_by] if slot]
        if mode.needs and (name == "auto" or any(it.below_minimum == name for it in self.modes.values())):
            problem = "the way back, and a mode named as `below_minimum`, must always be there"
            raise mistake(f"modes.{name}.needs", problem, "Make those entities required instead.")
        for index, step in enumerate(mode.steps):
            used += [(f"steps.{index}", slot) for slot in (step.set, step.target) if slot]
            for value in set(step.names()) - set(self.options):
                if name == "auto" or not value.endswith(("_kw", "_w", "_c", "_kwh", "_percent")):
                    cure = f"Define it under `options`{'' if name == 'auto' else ', or use one such as $power_kw'}."
                    raise mistake(f"modes.{name}.steps.{index}", f"'${value}' has no value here", cure)
        for key, slot in used:
            if slot not in self.entities:
                raise mistake(f"modes.{name}.{key}", f"'{slot}' is not under `entities`", suggest(slot, self.entities))
        lower = self.modes.get(mode.below_minimum or "")
        fewer_phases = lower is not None and 0 < (lower.phases or 0) < (mode.phases or 0)
        if mode.below_minimum and (lower is None or (lower.below_minimum and not fewer_phases)):
            problem = f"'{mode.below_minimum}' is no mode, or has a minimum itself and no fewer `phases`"
            raise mistake(f"modes.{name}.below_minimum", problem, "Name a mode such as `hold` or `off`.")
