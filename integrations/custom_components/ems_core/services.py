"""The actions."""

from datetime import date, datetime, timedelta
from typing import Any

import probatio
import yaml
from homeassistant.config_entries import ConfigEntryState
from homeassistant.const import ATTR_CONFIG_ENTRY_ID, ATTR_DEVICE_ID
from homeassistant.core import HomeAssistant, ServiceCall, SupportsResponse, callback
from homeassistant.exceptions import HomeAssistantError, ServiceValidationError
from homeassistant.helpers import config_validation as cv, device_registry as dr
from homeassistant.helpers.service import async_register_admin_service

from .backtest import async_backtest, async_compare_tariffs
from .const import DOMAIN
from .coordinator import EmsConfigEntry, SiteCoordinator, explained
from .document import export_site
from .fitting import async_fit

_NUMBER = probatio.All(probatio.Coerce(float), probatio.Range(min=0, max=1e9))
_SITE = probatio.Schema({probatio.Optional(ATTR_CONFIG_ENTRY_ID): cv.string})
_BACKTEST = _SITE.extend({probatio.Optional("start"): cv.date, probatio.Optional("end"): cv.date})
_TARIFFS = _BACKTEST.extend(
    {
        probatio.Optional("presets", default=[]): probatio.All(cv.ensure_list, [cv.string]),
        probatio.Optional("tariffs", default={}): {cv.string: dict},
    }
)
_EVENT = _SITE.extend(
    {
        probatio.Required("start"): cv.datetime,
        probatio.Required("end"): cv.datetime,
        probatio.Required("reward_per_kwh"): _NUMBER,
        probatio.Required("baseline_kw"): _NUMBER,
        probatio.Optional("direction", default="down"): probatio.In(["down", "up"]),
    }
)
_PER_CENT = probatio.All(probatio.Coerce(float), probatio.Range(min=0, max=100))
_OVERRIDE = _SITE.extend(
    {
        probatio.Optional("device"): probatio.Any(None, cv.string),
        probatio.Required("action"): cv.string,
        probatio.Optional("for"): probatio.Any(cv.positive_time_period_dict, cv.string),
        probatio.Optional("from"): cv.string,
        probatio.Optional("until"): cv.string,
        probatio.Optional("charge"): _PER_CENT,
    }
)
_DAY = _SITE.extend({probatio.Optional("date"): cv.date})
_SAVINGS = _SITE.extend({probatio.Optional("by", default="day"): probatio.In(["day", "month"])})
_CANCEL = _SITE.extend({probatio.Optional("id"): cv.string, probatio.Optional("device"): cv.string})
_PEAK = _SITE.extend({probatio.Required("kw"): _NUMBER, probatio.Optional("month"): cv.string})
_FIT = probatio.Schema(
    {
        probatio.Required(ATTR_DEVICE_ID): cv.string,
        probatio.Optional("days", default=7): probatio.All(probatio.Coerce(int), probatio.Range(min=1, max=60)),
        probatio.Optional("apply", default=False): cv.boolean,
    }
)


@callback
def async_setup_services(hass: HomeAssistant) -> None:
    only, optional = SupportsResponse.ONLY, SupportsResponse.OPTIONAL
    hass.services.async_register(DOMAIN, "get_plan", _get_plan, _SITE, only)
    hass.services.async_register(DOMAIN, "get_day", _get_day, _DAY, only)
    hass.services.async_register(DOMAIN, "get_savings", _get_savings, _SAVINGS, only)
    hass.services.async_register(DOMAIN, "replan", _replan, _SITE, optional)
    hass.services.async_register(DOMAIN, "override", _override, _OVERRIDE, optional)
    hass.services.async_register(DOMAIN, "cancel_override", _cancel_override, _CANCEL)
    async_register_admin_service(hass, DOMAIN, "add_event", _add_event, _EVENT, optional)
    async_register_admin_service(hass, DOMAIN, "correct_peak", _correct_peak, _PEAK)
    async_register_admin_service(hass, DOMAIN, "fit_device", _fit_device, _FIT, optional)
    async_register_admin_service(hass, DOMAIN, "backtest", _backtest, _BACKTEST, only)
    async_register_admin_service(hass, DOMAIN, "compare_tariffs", _compare_tariffs, _TARIFFS, only)
    async_register_admin_service(hass, DOMAIN, "export_site", _export_site, _SITE, only)


def site_file(coordinator: SiteCoordinator) -> str:
    document = export_site(coordinator.hass, coordinator.runtime.site)
    return yaml.safe_dump(document, allow_unicode=True, sort_keys=False)


def _refusal(key: str) -> ServiceValidationError:
    return ServiceValidationError(translation_domain=DOMAIN, translation_key=key)


def _site_of(call: ServiceCall) -> SiteCoordinator:
    """The site that a call names; the only one needs no naming."""
    entries: list[EmsConfigEntry] = call.hass.config_entries.async_entries(DOMAIN, include_disabled=False)
    entries = [entry for entry in entries if call.data.get(ATTR_CONFIG_ENTRY_ID, entry.entry_id) == entry.entry_id]
    if len(entries) > 1:
        raise _refusal("which_site")
    if not entries or entries[0].state is not ConfigEntryState.LOADED:
        raise _refusal("not_running")
    return entries[0].runtime_data


def _plan(coordinator: SiteCoordinator) -> dict[str, Any]:
    if (plan := coordinator.data.plan) is None:
        raise HomeAssistantError(translation_domain=DOMAIN, translation_key="no_plan")
    return dict(plan.as_json(coordinator.language))


async def _get_plan(call: ServiceCall) -> dict[str, Any]:
    return _plan(_site_of(call))


async def _get_day(call: ServiceCall) -> dict[str, Any]:
    coordinator, day = _site_of(call), call.data.get("date")
    with explained(coordinator.language):
        found = await coordinator.runtime.day(day and day.isoformat(), coordinator.language)
    return {key: value for key, value in found.items() if key != "figure"}


async def _get_savings(call: ServiceCall) -> dict[str, Any]:
    coordinator = _site_of(call)
    with explained(coordinator.language):
        return {"periods": await coordinator.runtime.savings(call.data["by"])}


async def _replan(call: ServiceCall) -> dict[str, Any] | None:
    coordinator = _site_of(call)
    with explained(call.hass.config.language):
        await coordinator.runtime.replan()
    return _plan(coordinator) if call.return_response else None


async def _add_event(call: ServiceCall) -> dict[str, Any] | None:
    coordinator = _site_of(call)
    event = {key: value for key, value in call.data.items() if key != ATTR_CONFIG_ENTRY_ID}
    await coordinator.async_add_event(event | {key: event[key].isoformat() for key in ("start", "end")})
    plan = coordinator.data.plan
    events = coordinator.runtime.site.document()["tariff"]["events"]
    return {"events": events, "expected_cost": plan and plan.expected_cost} if call.return_response else None


async def _override(call: ServiceCall) -> dict[str, Any] | None:
    coordinator = _site_of(call)
    request = {key: value for key, value in call.data.items() if key != ATTR_CONFIG_ENTRY_ID}
    if isinstance(request.get("for"), timedelta):
        request["for"] = f"{request['for'].total_seconds():.0f}s"
    if "charge" in request:
        request["soc"] = request.pop("charge") / 100
    with explained(coordinator.language):
        made = await coordinator.runtime.override(request)
    return coordinator.data.override_json(made, coordinator.language) if call.return_response else None


async def _cancel_override(call: ServiceCall) -> None:
    await _site_of(call).async_end_overrides(call.data.get("id"), call.data.get("device"))


async def _correct_peak(call: ServiceCall) -> None:
    coordinator = _site_of(call)
    with explained(call.hass.config.language):
        await coordinator.runtime.correct_peak(call.data["kw"], call.data.get("month"))


async def _fit_device(call: ServiceCall) -> dict[str, Any] | None:
    device = dr.async_get(call.hass).async_get(call.data[ATTR_DEVICE_ID])
    entries: list[EmsConfigEntry] = call.hass.config_entries.async_loaded_entries(DOMAIN)
    for coordinator in (entry.runtime_data for entry in entries):
        for name, subentry_id in coordinator.subentry_ids.items():
            if device and (DOMAIN, subentry_id) in device.identifiers:
                with explained(call.hass.config.language):
                    result = await async_fit(coordinator, name, call.data["days"])
                if call.data["apply"]:
                    await coordinator.async_change_device(name, result["settings"])
                return result | {"applied": call.data["apply"]} if call.return_response else None
    raise _refusal("not_a_device")


def _period(call: ServiceCall, coordinator: SiteCoordinator) -> tuple[date, date]:
    today = datetime.now(coordinator.runtime.site.zone).date()
    end = min(call.data.get("end", today), today)
    start = call.data.get("start") or end - timedelta(days=30)
    if not timedelta() < end - start <= timedelta(days=366):
        raise _refusal("bad_period")
    return start, end


async def _backtest(call: ServiceCall) -> dict[str, Any]:
    coordinator = _site_of(call)
    start, end = _period(call, coordinator)
    with explained(call.hass.config.language):
        return await async_backtest(coordinator, start, end)


async def _compare_tariffs(call: ServiceCall) -> dict[str, Any]:
    coordinator = _site_of(call)
    start, end = _period(call, coordinator)
    with explained(call.hass.config.language):
        return await async_compare_tariffs(coordinator, start, end, call.data["presets"], call.data["tariffs"])


async def _export_site(call: ServiceCall) -> dict[str, Any]:
    return {"yaml": site_file(_site_of(call))}
