"""Settings for a process that the runtime has to itself. An embedding program keeps its own."""

import gc
import sys
from importlib import import_module

from ems_core.contracts.site import Site
from ems_core.model.program import backend
from ems_core.series.holidays import public_holidays
from ems_core.site.series import usual_timeline


def favour_event_loop(site: Site) -> None:
    """Call it before the site starts. Loading a library, or collecting all that was imported, holds the GIL."""
    backend(site.solver)
    import_module("ems_core.model.compiler")  # and with it Pyomo
    for family in ("controllers", "forecasters"):  # an outage, or the first plan, would import these
        site.registry.classes(family)
    public_holidays(usual_timeline(site).part(0, 1), site.holiday_country)
    gc.collect()
    gc.freeze()
    # Each small numpy call in the planner drops the GIL for an instant, which restarts a waiting thread's timer.
    sys.setswitchinterval(1e-4)
