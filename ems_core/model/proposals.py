"""Lets a device with an exact method of its own answer for its integers, or warm-start the search."""

from collections.abc import Mapping

import numpy as np

from ems_core.contracts.device import Device
from ems_core.errors import NoPlanError
from ems_core.loop.situation import Situation
from ems_core.model.compiler import Key
from ems_core.model.program import Solution
from ems_core.model.search import Search
from ems_core.series.timeline import Ints


def solve_with_proposals(
    search: Search, situation: Situation, columns: Mapping[Key, Ints], balances: Mapping[str, slice], scale: float
) -> Solution:
    """`columns` locates each block's variables, `balances` each bus's rows; costs are in units of `scale`."""
    devices = {name: it for name, it in situation.site.devices.items() if type(it).propose is not Device.propose}
    if not devices:
        return search.best()
    duals = search.relaxed().duals
    marginal = {bus: duals[rows] * scale / situation.timeline.hours for bus, rows in balances.items()}
    program = search.program
    for name, device in devices.items():
        for variable, values in (device.propose(situation.states[name], situation, marginal) or {}).items():
            program = program.fixed(columns[name, variable], np.ravel(values).astype(float))
    try:
        start = Search(search.backend, program, search.one_ways, search.seconds, search.gap).best()
    except NoPlanError:
        return search.best()
    return search.best(start.x)
