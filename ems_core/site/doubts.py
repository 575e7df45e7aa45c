"""Mistakes that show only when a site's series are seen side by side."""

from collections.abc import Mapping

import numpy as np

from ems_core.contracts.site import Site
from ems_core.series.record import Record
from ems_core.series.series import Series
from ems_core.series.timeline import Array


def sun_counted_twice(site: Site, series: Mapping[str, Series], record: Record) -> list[str]:
    """A meter's import is what the panels left over. Given as the load beside them, it has the sun taken off twice."""
    metered = {name for device in site.devices.values() if device.is_grid for _, name, _ in device.series_used()}
    drawn = {name for device in site.devices.values() if not device.is_grid for _, name, _ in device.series_used()}
    roles = {name: role for name, role in site.roles.items() if name in series and name in drawn}
    suns = [name for name, role in roles.items() if role in ("solar", "irradiance") and name not in metered]
    suns = [name for name in suns if series[name].holds != "export"]
    for load in (name for name, role in roles.items() if role == "load" and series[name].holds != "load"):
        for sun in suns:
            named = series[load].holds in ("import", "net") and roles[sun] == "solar"
            if named or _vanishes_in_sun(record.values[load], record.values[sun]):
                return [
                    f"the data for {load} looks like a meter's import, not the load. If the panels of {sun} were there "
                    "already, the sun is counted twice: the load is import - export + production, which "
                    "`ems init --from` or a series of `type: sum` works out"
                ]
    return []


def _vanishes_in_sun(load: Array, sun: Array) -> bool:
    both = np.isfinite(load) & np.isfinite(sun)
    load, sun = load[both], sun[both]
    if len(load) < 24 or not sun.max() > 0:
        return False
    bright, dark, idle = sun > 0.5 * sun.max(), sun <= 0.01 * sun.max(), load <= 0.02 * load.mean()
    return bool(bright.sum() >= 4 and dark.sum() >= 6 and idle[bright].mean() > 0.4 and idle[dark].mean() < 0.05)
