"""Where Home Assistant looks for the flows."""

from homeassistant.config_entries import ConfigEntry, ConfigSubentryFlow, OptionsFlow
from homeassistant.core import callback

from .const import DEVICE, DOMAIN
from .document import ENTRY_VERSION
from .flows.device import DeviceFlow
from .flows.options import SiteOptionsFlow
from .flows.site import SiteSteps


class EmsConfigFlow(SiteSteps, domain=DOMAIN):
    VERSION = ENTRY_VERSION
    MINOR_VERSION = 1

    @staticmethod
    @callback
    def async_get_options_flow(config_entry: ConfigEntry) -> OptionsFlow:
        return SiteOptionsFlow()

    @classmethod
    @callback
    def async_get_supported_subentry_types(cls, config_entry: ConfigEntry) -> dict[str, type[ConfigSubentryFlow]]:
        return {DEVICE: DeviceFlow}
