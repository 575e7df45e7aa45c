"""Gives equipment back to its own control: at a stop, and from the undo log alone when a site cannot start."""

import asyncio
import json
import time
from collections.abc import AsyncIterator, Callable, Iterable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from ems_core.contracts.command import Command, mode_name
from ems_core.contracts.device import Reading
from ems_core.contracts.link import Connection, Link
from ems_core.contracts.site import Site
from ems_core.errors import EmsError, InputError
from ems_core.registry import Chosen
from ems_core.runtime.control.actuator import Actuator
from ems_core.runtime.control.undo_log import InUseError, UndoLog
from ems_core.runtime.protection.facts import Order
from ems_core.runtime.sensing.doubts import UnusableError
from ems_core.runtime.sensing.gauge import Gauge
from ems_core.runtime.sensing.sensors import AVAILABLE
from ems_core.runtime.settings import RuntimeSettings, Sensor, link_of
from ems_core.site.links import CONNECT_S

_RELEASE_S = 10.0


def note_way_back(undo_log: UndoLog, site: Site, settings: RuntimeSettings, links: Mapping[str, Connection]) -> None:
    """Keep how the equipment is reached, and how an outage shows, for a start whose site file cannot be read.

    A link's settings only say where its secret is kept.
    """
    written = {name: keys for name, keys in (site.runtime.get("links") or {}).items() if isinstance(keys, Mapping)}
    with suppress(TypeError, ValueError):  # settings that were given as objects cannot be kept
        undo_log.notes["links"] = {"folder": str(site.folder), "settings": json.loads(json.dumps(written))}
    undo_log.notes["grid_sensors"] = [
        [link_of(sensor.link or wiring.link, links), sensor.model_dump(mode="json", exclude_unset=True)]
        for name, wiring in settings.devices.items()
        if site.devices[name].is_grid and (sensor := wiring.readings.get(AVAILABLE))
    ]


def _rest_left_s(actuator: Actuator, undo_log: UndoLog, now: float) -> float:
    least = float(undo_log.owed[actuator.name].get("least_rest_s", 0.0))
    return min(max(actuator.switch.since + least - now, 0.0), least) if actuator.switch.is_off else 0.0


async def release_all(
    actuators: Iterable[Actuator], undo_log: UndoLog, clock: Callable[[], float], outage: bool, patience_s: float
) -> list[str]:
    """Undo what is owed, and return a sentence on each device that stays changed.

    A flexible load stays off in an outage. A compressor gets the rest of its least rest if that is within
    `patience_s`; otherwise the food comes first, as nobody would be left to switch it on.
    """

    async def release(actuator: Actuator) -> str:
        owed = undo_log.owed[actuator.name]
        if outage and owed.get("flexible"):
            if actuator.driver:
                await actuator.apply(Order(Command(actuator.stop_mode), True, True, False), clock(), in_control=False)
            why = "the grid is down"
        else:
            if (left := _rest_left_s(actuator, undo_log, clock())) <= patience_s:
                await asyncio.sleep(left)
            why = await actuator.release(clock(), _RELEASE_S)
        mode = (
            "off"
            if actuator.driver and actuator.shown_mode == "off"
            else undo_log.owed.get(actuator.name, owed).get("mode")
        )
        where = ", ".join(filter(None, (action["address"] for action in owed["undo"])))
        state = f"in the mode '{mode_name(mode)}'" if mode else "changed"
        return why and f"{actuator.name}{f' ({where})' if where else ''} is left {state}, as {why.rstrip('.')}."

    return list(filter(None, await asyncio.gather(*(release(each) for each in actuators if each.owes))))


async def restore_equipment(database: str | Path, connections: Mapping[str, Connection] | None = None) -> None:
    """Undo the changes that a runtime with this database has left on its equipment. It needs no site file.

    `connections` are those that the runtime was given; they are started and closed. Raises `EmsError`, naming the
    equipment and its state, if some cannot be restored. It does nothing while a runtime is using the database.
    """
    await restore(Path(database), connections or {})


async def restore(
    database: Path,
    connections: Mapping[str, Connection],
    written: Mapping[str, Any] | None = None,
    only_harmless: bool = False,
) -> None:
    """`written` is as `note_way_back` keeps the links, for an undo log that lacks them.

    With `only_harmless`, loads that would start and compressors that are resting are left for a runtime to judge.
    """
    undo_log = UndoLog(database)
    async with AsyncExitStack() as stack:
        stack.push_async_callback(undo_log.close)
        if undo_log.path is None or not await asyncio.to_thread(undo_log.path.exists):
            return
        try:
            await undo_log.open()
        except InUseError:
            return
        links = dict(connections)
        actuators = [Actuator(name, None, "", links, undo_log, 0) for name in undo_log.owed]
        if only_harmless:
            actuators = [
                each
                for each in actuators
                if not undo_log.owed[each.name].get("flexible") and not _rest_left_s(each, undo_log, time.time())
            ]
        if not actuators:
            return
        for kept in (undo_log.notes.get("links"), written):
            links |= await asyncio.to_thread(_connections, kept or {}, set(links))
        grids = [
            Gauge(Reading(AVAILABLE, "", ""), Sensor.model_validate(sensor), links[link], 0)
            for link, sensor in undo_log.notes.get("grid_sensors", ())
            if link in links
        ]
        for name, link in links.items():
            addresses = [address for actuator in actuators for address in actuator.addresses(name)]
            await link.watch([*addresses, *(a for it in grids if it.connection is link for a in it.sensor.addresses)])
            await stack.enter_async_context(link)
        await asyncio.gather(*(link.wait_connected(CONNECT_S) for link in links.values()))
        undo_log.notes.pop("handover", None)
        outage = _is_outage(grids, bool(undo_log.notes.get("outage")))
        if left := await release_all(actuators, undo_log, time.time, outage, 0.0):
            raise EmsError(f"{' '.join(left)} Check this equipment by hand.")


@asynccontextmanager
async def restored_if_refused(
    database: Path | None, connections: Mapping[str, Connection], written: Mapping[str, Any] | None = None
) -> AsyncIterator[None]:
    """If what is inside fails, undo what is owed, and add to the error whatever stays changed."""
    try:
        yield
    except Exception as refusal:
        try:
            if database:
                await restore(database, connections, written)
        except EmsError as failure:
            if str(failure) not in str(refusal):
                if not isinstance(refusal, InputError):
                    raise EmsError(f"{str(refusal).rstrip('.')}. {failure}") from refusal
                refusal.cure = f"{refusal.cure}\n{failure}".strip()
        raise


def _connections(kept: Mapping[str, Any], known: set[str]) -> dict[str, Connection]:
    connections, adapter = {}, TypeAdapter[Link](Chosen[Link])
    for name, keys in kept.get("settings", {}).items():
        with suppress(ValidationError, EmsError):  # the device that needs it is then named
            if name not in known:
                connections[name] = adapter.validate_python(keys, context={"folder": Path(kept["folder"])}).connection()
    return connections


def _is_outage(grids: list[Gauge], last_known: bool) -> bool:
    try:
        return all(gauge.read(time.time(), active=False) == 0 for gauge in grids) if grids else last_known
    except UnusableError:
        return last_known
