"""Prices, as each integration publishes them."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from ems_core import InputError, LinkError, Series, suggest
from ems_plugins.home_assistant.readers.base import Entity, Reader, Slot


async def nordpool(entity: Entity) -> Series:
    area = (entity.pick or entity.origin.unique_id.rpartition("-")[0]).upper()
    today = datetime.fromtimestamp(entity.request.now, ZoneInfo("Europe/Oslo")).date()  # the market's day
    asked = {"config_entry": entity.origin.config_entry_id, "areas": [area], "currency": entity.request.currency}
    slots: list[Slot] = []
    for offset in (-1, 0, 1):
        try:
            answer = await entity.call("nordpool.get_prices_for_date", date=str(today + timedelta(offset)), **asked)
        except LinkError:
            if offset == 0:
                raise
            continue  # tomorrow is an error until it is published
        slots += [(row["start"], row["end"], row["price"]) for row in answer.get(area, [])]
    return entity.series(slots, f"{entity.request.currency}/MWh")


async def nordpool_hacs(entity: Entity) -> Series:
    rows = entity.rows("raw_today", "raw_tomorrow")
    return entity.series(((row["start"], row["end"], row["value"]) for row in rows), _unit(entity, "price_in_cents"))


async def entsoe(entity: Entity) -> Series:
    rows = entity.rows("prices", "prices_today", "prices_tomorrow")
    slots = [(row["time"], None, row["price"]) for row in rows]
    if not slots:  # only the average sensor carries them
        answer = await entity.call("entsoe.get_energy_prices", config_entry=entity.origin.config_entry_id)
        slots = [(row["timestamp"], None, row["price"]) for row in answer["prices"]]
    return entity.series(slots, entity.reading.unit)


async def tibber(entity: Entity) -> Series:
    midnight = datetime.combine(datetime.fromtimestamp(entity.request.now, entity.request.zone), time())
    start, end = ((midnight + timedelta(days)).replace(tzinfo=entity.request.zone).isoformat() for days in (0, 2))
    homes: Mapping[str, Any] = (await entity.call("tibber.get_prices", start=start, end=end))["prices"]
    home = entity.pick or (next(iter(homes)) if len(homes) == 1 else entity.reading.attributes.get("app_nickname"))
    if home not in homes:
        raise InputError("Tibber has several homes, or none of that name", key="pick", cure=suggest(str(home), homes))
    return entity.series(((row["start_time"], None, row["price"]) for row in homes[str(home)]), entity.reading.unit)


async def octopus(entity: Entity) -> Series:
    days = ("previous", "current", "next")
    others = [await entity.sibling(entity.id.replace("current_day", f"{day}_day")) for day in days]
    rows = [row for other in others for row in other.rows("rates")]
    return entity.series(((row["start"], row["end"], row["value_inc_vat"]) for row in rows), "GBP/kWh")


async def amber(entity: Entity) -> Series:
    attributes, rows = entity.reading.attributes, entity.rows("forecasts")
    if not rows:  # the price sensor, which holds the present slot
        asked = {"config_entry_id": entity.origin.config_entry_id, "channel_type": _amber_channel(entity)}
        rows = [*(await entity.call("amberelectric.get_forecasts", **asked))["forecasts"], attributes]
    slots = ((row["start_time"], row["end_time"], row["per_kwh"]) for row in rows if "per_kwh" in row)
    return entity.series(slots, "AUD/kWh")


async def energi_data_service(entity: Entity) -> Series:
    rows = entity.rows("raw_today", "raw_tomorrow")
    return entity.series(((row["hour"], None, row["price"]) for row in rows), _unit(entity, "use_cent"))


async def epex_spot(entity: Entity) -> Series:
    slots = ((row["start_time"], row["end_time"], row["price_per_kwh"]) for row in entity.rows("data"))
    return entity.series(slots, entity.reading.unit or f"{entity.request.currency}/kWh")


async def looop(entity: Entity) -> Series:
    # The lists carry no dates: their "today" is the day on which the sensor last reported.
    reported = datetime.fromtimestamp(entity.reading.at, ZoneInfo("Asia/Tokyo"))
    midnight = reported.replace(hour=0, minute=0, second=0, microsecond=0).timestamp()
    slots = [
        (start := midnight + 86400 * offset + 1800 * index, start + 1800, price)
        for offset, day in enumerate(("yesterday", "today", "tomorrow"), -1)
        for index, price in enumerate(entity.rows(f"{day}_prices"))
    ]
    return entity.series(slots, "JPY/kWh")


def _unit(entity: Entity, cents_flag: str) -> str:
    attributes = entity.reading.attributes
    money = attributes.get("currency") or entity.request.currency
    if attributes.get(cents_flag):
        money = {"NOK": "øre", "SEK": "øre", "DKK": "øre", "GBP": "p"}.get(money, "ct")
    return f"{money}/{attributes.get('unit') or 'kWh'}"


def _amber_channel(entity: Entity) -> str:
    channel = entity.pick or entity.reading.attributes.get("channel_type", "general")
    return str({"feedIn": "feed_in", "controlledLoad": "controlled_load"}.get(channel, channel))


READERS = {
    "nordpool_hacs": Reader(lambda entity: entity.has("raw_today", "value"), nordpool_hacs),
    "nordpool": Reader(lambda entity: entity.origin.platform == "nordpool", nordpool),
    "entsoe": Reader(lambda entity: entity.has("prices", "time") or entity.origin.platform == "entsoe", entsoe),
    "tibber": Reader(lambda entity: entity.origin.platform == "tibber", tibber),
    "octopus": Reader(lambda entity: entity.has("rates", "value_inc_vat"), octopus),
    "amber": Reader(
        lambda entity: entity.has("forecasts", "per_kwh") or entity.origin.platform == "amberelectric", amber
    ),
    "energi_data_service": Reader(lambda entity: entity.has("raw_today", "hour"), energi_data_service),
    "epex_spot": Reader(lambda entity: entity.has("data", "price_per_kwh"), epex_spot),
    "looop": Reader(lambda entity: bool(entity.rows("today_prices")), looop),
}
