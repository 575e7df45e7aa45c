from typing import Final

DOMAIN: Final = "ems_core"
DEVICE: Final = "device"
"""The type of every subentry."""
LINK: Final = "hass"
"""The site's name for its link to Home Assistant."""
SIGNAL_UPDATE: Final = f"{DOMAIN}_update"
