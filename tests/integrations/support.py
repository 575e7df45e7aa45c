"""Sites, equipment and a stand-in for the person who fills in forms."""

import asyncio
import json
import re
from datetime import timedelta
from pathlib import Path

import custom_components.ems_core as component
from homeassistant.components.recorder.statistics import async_import_statistics
from homeassistant.config_entries import ConfigEntryState
from homeassistant.data_entry_flow import section
from homeassistant.helpers import config_validation as cv
from homeassistant.setup import async_setup_component
from homeassistant.util import dt as dt_util
from probatio import to_field_list
from pytest_homeassistant_custom_component.common import MockConfigEntry
from pytest_homeassistant_custom_component.components.recorder.common import async_wait_recording_done

DOMAIN = "ems_core"
FOLDER = Path(component.__file__).parent
STRINGS = {name: json.loads((FOLDER / "translations" / f"{name}.json").read_bytes()) for name in ("en", "ja")}

HOUSE = {"name": "House", "settings": {"type": "load", "power": 1.0}}
BATTERY = {
    "name": "Battery",
    "settings": {"type": "battery", "capacity_kwh": 10, "charge_kw": 3, "discharge_kw": 3},
    "readings": {"soc": "input_number.level"},
    "driver": {"type": "battery", "entities": {"mode": "input_select.inverter", "power": "input_number.watts"}},
}
FREEZER = {
    "name": "Freezer",
    "settings": {
        "type": "freezer",
        "power_kw": 0.1,
        "max_c": -18,
        "cooling": {"settles_c": -32, "time_constant": "6h"},
        "warming": {"settles_c": 20, "time_constant": "40h"},
    },
    "readings": {"temperature": "sensor.probe"},
    "driver": {"type": "switch", "entities": {"switch": "input_boolean.plug"}},
}
CAR = {"name": "Car", "settings": {"type": "ev", "capacity_kwh": 40, "charge_kw": 6, "max_soc": 0.9}}


def cheap_now():
    """10 until the hour after next begins, and 40 from then."""
    hour = dt_util.now().hour
    return {
        "type": "time_of_use",
        "per_kwh": 40,
        "periods": [{"from": f"{hour}:00", "to": f"{(hour + 2) % 24}:00", "per_kwh": 10}],
    }


async def add_equipment(hass):
    numbers = {
        "watts": {"min": 0, "max": 5000, "unit_of_measurement": "W"},
        "level": {"min": 0, "max": 100, "initial": 10, "unit_of_measurement": "%"},
    }
    for domain, config in {
        "input_boolean": {"plug": {"initial": True}},
        "input_select": {"inverter": {"options": ["auto", "hold", "charge", "discharge"]}},
        "input_number": numbers,
    }.items():
        assert await async_setup_component(hass, domain, {domain: config})
    hass.states.async_set("sensor.probe", "-22", {"unit_of_measurement": "°C"})


async def add_site(hass, *devices, tariff=None, series=None, title="Home", options=None, **more):
    entry = MockConfigEntry(
        domain=DOMAIN,
        title=title,
        data={"tariff": tariff or cheap_now(), "series": series or {}},
        options={"horizon": "12h"} | (options or {}),
        subentries_data=[
            {"data": device, "subentry_type": "device", "title": device["name"], "unique_id": None}
            for device in devices
        ],
        **more,
    )
    entry.add_to_hass(hass)
    await hass.config_entries.async_setup(entry.entry_id)
    if entry.state is ConfigEntryState.LOADED:
        await planned(hass, entry)
    return entry


async def planned(hass, entry):
    """The running site's document, once it has a new plan."""
    await hass.async_block_till_done()
    assert entry.state is ConfigEntryState.LOADED, entry.reason
    await entry.runtime_data.runtime.replan()
    await hass.async_block_till_done()
    return entry.runtime_data.runtime.site.document()


async def call(hass, action, **data):
    domain, name = action.split(".") if "." in action else (DOMAIN, action)
    response = await hass.services.async_call(domain, name, data, blocking=True, return_response=domain == DOMAIN)
    await hass.async_block_till_done()
    return response


async def set_mode(hass, mode):
    await call(hass, "select.select_option", entity_id="select.home_mode", option=mode)


def state(hass, entity_id):
    return hass.states.get(entity_id).state


async def eventually(condition):
    async with asyncio.timeout(30):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.02)


async def record_hours(hass, statistic_id, days, value, unit="kWh"):
    """Hourly statistics until now, from `value(local time)`: a counter's gain in kWh, or else a mean."""
    last, rows, total = dt_util.now().replace(minute=0, second=0, microsecond=0), [], 0.0
    for start in (last - timedelta(hours=back) for back in range(24 * days, 0, -1)):
        total += value(start)
        rows.append({"start": start} | ({"sum": total} if unit == "kWh" else {"mean": value(start)}))
    metadata = {"statistic_id": statistic_id, "source": "recorder", "name": None, "unit_of_measurement": unit}
    metadata |= {"has_sum": unit == "kWh", "mean_type": int(unit != "kWh")}
    async_import_statistics(hass, metadata | {"unit_class": {"kWh": "energy", "kW": "power"}.get(unit)}, rows)
    await async_wait_recording_done(hass)


class Person:
    """Goes through a flow as the frontend does: what a form suggests is sent back, unless changed or set to None.

    Every form that it meets must be fit to send to a browser, and have words in both languages.
    """

    def __init__(self, manager, *strings_path):
        self._manager, self._path = manager, strings_path

    @classmethod
    async def set_up(cls, hass, way, entry=None):
        context = {"source": "reconfigure", "entry_id": entry.entry_id} if entry else {"source": "user"}
        person = await cls(hass.config_entries.flow, "config")._begin(DOMAIN, context=context)
        return await person.choose(way)

    @classmethod
    async def options(cls, hass, entry, choice):
        return await (await cls(hass.config_entries.options, "options")._begin(entry.entry_id)).choose(choice)

    @classmethod
    async def device(cls, hass, entry, name=None):
        """Add a device, or reconfigure the one that is named."""
        context = {"source": "user"}
        for key, subentry in entry.subentries.items():
            context |= {"source": "reconfigure", "subentry_id": key} if subentry.title == name else {}
        person = cls(hass.config_entries.subentries, "config_subentries", "device")
        return await person._begin((entry.entry_id, "device"), context=context)

    async def _begin(self, handler, **more):
        return self._see(await self._manager.async_init(handler, **more))

    async def choose(self, step):
        return self._see(await self._manager.async_configure(self.result["flow_id"], {"next_step_id": step}))

    async def fill(self, **changes):
        """Submit a form that must be accepted."""
        await self._submit(changes)
        assert not self.result.get("errors"), self.result["description_placeholders"]
        return self

    async def refused(self, **changes):
        """Submit a form that must be refused, and return why."""
        await self._submit(changes)
        assert self.result["errors"] == {"base": "invalid"}
        return self.result["description_placeholders"]["problem"]

    async def finish(self):
        while self.result["type"] == "form":
            await self.fill()

    @property
    def shown(self):
        return {str(key): (key.description or {}).get("suggested_value") for _, key in self._fields()}

    @property
    def first_page(self):
        return [str(key) for group, key in self._fields() if not group]

    def labels(self, language="en"):
        words = self._words(language)
        texts = {str(key): (words["sections"][group] if group else words)["data"][key] for group, key in self._fields()}
        return {text.format(**self.result["description_placeholders"] or {}): key for key, text in texts.items()}

    def _fields(self):
        for key, value in self.result["data_schema"].schema.items():
            inner = isinstance(value, section)
            yield from ((str(key), each) for each in value.schema.schema) if inner else [("", key)]

    async def _submit(self, changes):
        assert changes.keys() <= self.shown.keys(), self.shown
        values, data = self.shown | changes, {}
        for group, key in self._fields():
            place = data.setdefault(group, {}) if group else data
            place |= {} if values[key] is None else {str(key): values[key]}
        self._see(await self._manager.async_configure(self.result["flow_id"], json.loads(json.dumps(data))))

    def _words(self, language):
        words = STRINGS[language]
        for key in (*self._path, "step", self.result["step_id"]):
            words = words[key]
        return words

    def _see(self, result):
        self.result = result
        for language in STRINGS:
            if result["type"] == "menu":
                assert set(result["menu_options"]) == self._words(language)["menu_options"].keys() or self._path == (
                    "options",
                )
            if result["type"] == "form":
                json.dumps(to_field_list(result["data_schema"], custom_serializer=cv.custom_serializer))
                words, labels = self._words(language), self.labels(language)
                assert all(labels) and len(labels) == len(self.shown), labels
                wanted = re.findall(r"{(\w+)}", words["title"] + words.get("description", ""))
                assert {*wanted} <= {*(result["description_placeholders"] or ())}
        return self
