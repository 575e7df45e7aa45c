"""One colour for each device, wherever it is shown, and no two alike."""

import colorsys
from itertools import chain, count

from ems_core.contracts.device import Device, Stage
from ems_core.contracts.site import Site
from ems_core.storage.device import Storage

_BY_ROLE = {"grid": "#8792a0", "load": "#7a5c44", "solar": "#e8b90c", "battery": "#1fa37a", "car": "#2f7fdb"}
_OTHERS = ("#e8703a", "#a06bd8", "#22b5cf", "#8a9a2a", "#f0a3b8", "#0f6b6b", "#b23a2e", "#d9487f", "#4a4fb5")
_GOLDEN = 0.381966  # a turn of the hue that never comes round to the same place


def role_of(device: Device) -> str:
    if device.is_grid:
        return "grid"
    if isinstance(device, Storage):
        return "battery" if device.is_storage else "car"
    if device.stage <= Stage.DEMAND:
        return "load"
    return "solar" if device.stage <= Stage.SUPPLY else ""


def _further(index: int) -> str:
    shade = colorsys.hls_to_rgb(index * _GOLDEN % 1, 0.4 + 0.1 * (index % 3), 0.55)
    return "#" + "".join(f"{round(255 * part):02x}" for part in shade)


def colours_of(site: Site) -> dict[str, str]:
    """The first device in each familiar role has that role's colour, such as yellow for the sun."""
    familiar, others = dict(_BY_ROLE), chain(_OTHERS, map(_further, count()))
    steered_first = sorted(site.devices.items(), key=lambda item: len(item[1].modes) == 1)  # the clearest go to them
    by_role = {name: familiar.pop(role_of(device), "") for name, device in site.devices.items()}
    chosen = {name: by_role[name] or next(others) for name, _ in steered_first}
    return {name: chosen[name] for name in site.devices}
