"""A plugin's method that returns the wrong thing."""

from typing import ClassVar

import numpy as np
import pytest

from ems_core import (
    Command,
    Controller,
    Device,
    EmsError,
    Forecaster,
    Link,
    Outcome,
    Policy,
    Series,
    Source,
    Stock,
    Tariff,
    parse_site,
    simulate,
)
from tests.support.sites import LOSSLESS, START, make_site

HOME = {"grid": {"type": "grid"}, "house": {"type": "load", "power": 1}, "battery": LOSSLESS}


class Idle(Device):
    def build(self, block, model):
        pass

    def command(self, state, plan, situation):
        return Command()

    def act(self, state, command, tick):
        return Outcome({})


class Flat(Tariff):
    def import_price(self, outlook):
        return outlook[30.0]


def odd(base, method, result, awaited=False):
    """An instance of a subclass in which one method gives `result`."""

    async def later(self, *_):
        return result

    namespace = {"__module__": "their_plugin", "__annotations__": {"kind": ClassVar[str]}, "kind": "odd"}
    return type("Odd", (base,), namespace | {method: later if awaited else lambda self, *_: result})()


def refusal(site):
    with pytest.raises(EmsError) as caught:
        simulate(site)
    return str(caught.value)


def opening(family, method, what):
    return f"the {family} 'odd' of the plugin 'their_plugin': `{method}` returned {what}. Return "


@pytest.mark.parametrize(
    ("method", "result", "what"),
    [
        ("act", None, "None"),
        ("act", {"load_kw": 1}, "a dict"),
        ("act", Outcome(1.0), "an Outcome with a float for its quantities"),
        ("act", Outcome({}, None), "an Outcome with None for its state"),
        ("command", "auto", "a str"),
        ("inputs", None, "None"),
        ("guard", None, "None"),
        ("initial_state", 0, "an int"),
        ("store", {"energy_kwh": 1}, "a dict"),
        ("passive_kw", np.zeros(4), "an array shaped (4,)"),
        ("figures", None, "None"),
        ("stock", "energy_kwh", "a str"),
        ("stock", Stock("energy_kwh", 0.125, np.ones(4)), "a Stock with a float for its prices"),
    ],
)
def test_a_device_in_a_replay(method, result, what):
    assert refusal(make_site(HOME | {"it": odd(Idle, method, result)})).startswith(opening("device", method, what))


@pytest.mark.parametrize(
    ("base", "method", "result", "what"),
    [
        (Idle, "observe", None, "None"),
        (Idle, "safe_default", Command, "the class Command"),
        (Idle, "readings", ["soc"], "a list that holds a str"),
        (Idle, "closing_state", None, "None"),
        (Idle, "propose", [1, 0], "a list"),
        (Link, "connection", None, "None"),
    ],
)
def test_any_caller_gets_the_error(base, method, result, what):
    with pytest.raises(EmsError) as caught:
        getattr(odd(base, method, result), method)()
    assert str(caught.value).startswith(opening(base.family[:-1], method, what))


@pytest.mark.parametrize(
    ("method", "result", "what"),
    [
        ("import_price", 30.0, "a float for 4 steps"),
        ("import_price", np.ones(3), "an array shaped (3,) for 4 steps"),
        ("bill", 120.0, "a float"),
        ("bill", {"energy": np.ones(4)}, "a dict that holds an array shaped (4,)"),
        ("prices", np.ones(4), "an array shaped (4,)"),
        ("inputs", None, "None"),
        ("caveats", "unverified", "a str"),
    ],
)
def test_a_tariff(method, result, what):
    site = make_site(HOME, tariff=odd(Flat, method, result), controller="optimal")
    assert refusal(site).startswith(opening("tariff", method, what))


@pytest.mark.parametrize(("result", "what"), [(None, "None"), (Policy, "the class Policy")])
def test_a_controller(result, what):
    site = make_site(HOME, controller=odd(Controller, "start", result))
    assert refusal(site).startswith(opening("controller", "start", what))


@pytest.mark.parametrize(
    ("method", "result", "what"),
    [
        ("plan", None, "None"),
        ("plan", ["late"], "a list that holds a str"),
        ("commands", [Command()], "a list"),
        ("commands", {"battery": "hold"}, "a dict that holds a str"),
        ("opening_states", 1.0, "a float"),
        ("figures", None, "None"),
    ],
)
def test_a_policy_is_named_by_its_controller(method, result, what):
    site = make_site(HOME, controller=odd(Controller, "start", odd(Policy, method, result)))
    assert refusal(site).startswith(opening("controller", method, what))


def site_reading(source):
    return parse_site(make_site(HOME).document() | {"series": {"load": source}})


@pytest.mark.parametrize(
    ("result", "what"),
    [
        (np.ones(2), "an array shaped (2,)"),
        (Series(np.ones(2), np.ones(2), [1, 2], ""), "a Series of 2 intervals with a list for its values"),
        (
            Series(np.ones(2), np.ones(3), np.ones(2), ""),
            "a Series of 2 intervals with an array shaped (3,) for its ends",
        ),
    ],
)
def test_a_source(result, what):
    assert refusal(site_reading(odd(Source, "read", result, awaited=True))).startswith(opening("source", "read", what))


def test_a_source_that_is_not_async():
    source = odd(Source, "read", Series(np.ones(2), np.ones(2), np.ones(2), ""))
    assert refusal(site_reading(source)).endswith("a Series, which cannot be awaited. Write `async def read`.")


@pytest.mark.parametrize(
    ("result", "what", "cure"),
    [
        (None, "None", "shaped (1, 4) or (40, 4)"),
        ({"load": 1}, "a dict", "shaped (1, 4) or (40, 4)"),
        ([[1, 2], [3]], "a list", "shaped (1, 4) or (40, 4)"),
        (np.ones((4, 40)), "an array shaped (4, 40)", "shaped (1, 4) or (40, 4)"),
        (np.array([1, np.nan, np.inf, 1]), "NaN or infinity in 2 of 4 steps", "Give a number for every step"),
    ],
)
def test_a_forecaster(result, what, cure):
    series = {"load": {"values": [1] * 4, "start": START, "forecaster": odd(Forecaster, "forecast", result)}}
    message = refusal(make_site(HOME | {"house": {"type": "load", "power": "load"}}, series))
    assert message.startswith(
        opening("forecaster", "forecast", f"{what} for the series 'load'").removesuffix("Return ")
    )
    assert cure in message


def test_loose_returns_that_have_a_clear_meaning_still_serve():
    class Listing(Tariff):
        def import_price(self, outlook):
            return [30] * len(outlook.timeline)

    site = make_site(HOME | {"it": odd(Idle, "command", None)}, tariff=Listing(), controller="optimal")
    assert simulate(site).cost["total"] == pytest.approx(120)


def test_a_method_from_a_mixin_is_checked():
    class Forgetful:
        def guard(self, state, command, now):
            pass

    class Mixed(Forgetful, Idle):
        pass

    with pytest.raises(EmsError, match=r"the device 'Mixed' .* `guard` returned None"):
        Mixed().guard({}, Command(), now=0)


def test_checking_does_not_make_a_device_need_a_plan():
    class Plain(Device):
        build, act = Idle.build, Idle.act

    assert (Plain().needs_plan, Idle().needs_plan) == (False, True)
