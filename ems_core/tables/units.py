"""Units as people write them, and their conversion to those used inside."""

import re
import unicodedata
from dataclasses import dataclass
from typing import TypeVar

from ems_core.errors import InputError
from ems_core.series.timeline import Array

_Number = TypeVar("_Number", float, Array)
_POWER = {"w": 1e-3, "kw": 1.0, "mw": 1e3, "gw": 1e6, "万kw": 1e4, "btu/h": 2.9307107e-4}
_ENERGY = {
    "wh": 1e-3,
    "kwh": 1.0,
    "mwh": 1e3,
    "gwh": 1e6,
    "千kwh": 1e3,
    "万kwh": 1e4,
    "j": 1 / 3.6e6,
    "kj": 1 / 3600,
    "mj": 1 / 3.6,
    "gj": 1000 / 3.6,
    "kcal": 4.184 / 3600,
    "mcal": 4.184 / 3.6,
}
_AREA = {"m2": 1.0, "m^2": 1.0, "cm2": 1e-4}
_SIGNS = {
    "円": "JPY",
    "yen": "JPY",
    "¥": "JPY",
    "\\": "JPY",  # the yen sign, in Japanese code pages
    "€": "EUR",
    "euro": "EUR",
    "£": "GBP",
    "zł": "PLN",
    "kč": "CZK",
    "₩": "KRW",
}
_DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD", "MXN")
_CROWNS = ("NOK", "SEK", "DKK")
_SHARED_SIGNS = {"$": _DOLLARS, "kr": _CROWNS, "kr.": _CROWNS}
_HUNDREDTHS = {
    **dict.fromkeys(("c", "ct", "cts", "cent", "cents", "¢"), ("EUR", *_DOLLARS, "ZAR")),
    **dict.fromkeys(("øre", "öre", "ore"), _CROWNS),
    **dict.fromkeys(("p", "pence", "gbx"), ("GBP",)),
    **dict.fromkeys(("eurct", "eurocent", "€ct", "snt"), ("EUR",)),
    **dict.fromkeys(("rp", "rp."), ("CHF",)),
}
EXAMPLES = "W, kW, Wh, kWh, °C, W/m2, MJ/m2, JPY/kWh or EUR/MWh"


@dataclass(frozen=True)
class Unit:
    """A way into one of kW, kWh, W/m2, Wh/m2, °C, %, a currency per kWh, or (empty) a plain number."""

    name: str
    """The unit that `convert` gives."""
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, value: _Number) -> _Number:
        return value * self.factor + self.offset

    def revert(self, value: _Number) -> _Number:
        """The inverse of `convert`, for writing a set-point."""
        return (value - self.offset) / self.factor


_OTHERS = {
    **dict.fromkeys(("", "1", "-", "none"), Unit("")),
    **dict.fromkeys(("°c", "c", "degc", "oc", "celsius", "度"), Unit("°C")),
    **dict.fromkeys(("°f", "f", "degf", "fahrenheit"), Unit("°C", 5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "kelvin"), Unit("°C", 1.0, -273.15)),
    "%": Unit("%"),
}


def parse_unit(text: str, currency: str | None = None) -> Unit:
    """Understand a unit such as `W`, `°F` or `ct/kWh`, or raise `InputError`. `currency` settles `$` and cents."""
    written = re.sub(r"\s", "", unicodedata.normalize("NFKC", text.replace("º", "°").replace("˚", "°")))
    top, _, bottom = written.casefold().partition("/")
    milli = 1e-9 if written.startswith("mW") else 1.0  # the one place where letter case carries meaning
    if (whole := written.casefold()) in _OTHERS:
        return _OTHERS[whole]
    if whole in _POWER:
        return Unit("kW", _POWER[whole] * milli)
    if whole in _ENERGY:
        return Unit("kWh", _ENERGY[whole] * milli)
    if bottom in _AREA and top in _POWER:
        return Unit("W/m2", 1000 * _POWER[top] * milli / _AREA[bottom])
    if bottom in _AREA and top in _ENERGY:
        return Unit("Wh/m2", 1000 * _ENERGY[top] * milli / _AREA[bottom])
    if top in _ENERGY and bottom == "h":
        return Unit("kW", _ENERGY[top] * milli)
    if bottom in _ENERGY and (money := _money(top, currency)):
        return Unit(f"{money[0]}/kWh", money[1] / _ENERGY[bottom])
    raise InputError(f"the unit '{text}' is not known", cure=f"Use one such as {EXAMPLES}.")


def _money(sign: str, currency: str | None) -> tuple[str, float] | None:
    for table, factor in ((_SHARED_SIGNS, 1.0), (_HUNDREDTHS, 0.01)):
        if sign in table:
            return currency if currency and currency in table[sign] else table[sign][0], factor
    if sign in _SIGNS:
        return "CNY" if sign == "¥" and currency == "CNY" else _SIGNS[sign], 1.0
    if re.fullmatch("[a-z]{3}", sign) and sign not in _ENERGY:
        return sign.upper(), 1.0
    return None
