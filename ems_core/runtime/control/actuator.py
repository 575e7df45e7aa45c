"""Carries one device's commands to its equipment: log the undo, write only changes, read back, yield to people."""

import asyncio
import logging
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, astuple
from math import inf
from typing import Any

from ems_core.contracts.command import mode_name
from ems_core.contracts.link import Action, Connection, LinkError
from ems_core.contracts.safety import Safety
from ems_core.drivers.driver import Driver
from ems_core.drivers.orders import Expectation, Orders, Read
from ems_core.errors import EmsError
from ems_core.runtime.control.switch_times import SwitchTimes
from ems_core.runtime.control.undo_log import UndoLog
from ems_core.runtime.protection.facts import Order
from ems_core.runtime.status import Alert
from ems_core.runtime.tasks.worker import describe
from ems_core.text import Text

_LOG = logging.getLogger(__name__)
_ACTION_S = 30.0
_QUICK_TRIES, _SLOW_RETRY_S, _AFTER_FAILURE_S = 3, 600.0, 30.0
_READ_BACK_POLLS, _POLL_S = 40, 0.05
_FIRM_RETRY_S = 60.0  # for a command that holds a limit, whether it is ignored or cannot be read back
_CALM_S = 60.0  # between writes that only raise a power; lowering one may be what holds a limit

_IGNORED = Text("the equipment ignores the command '{mode}': {address} does not read {value}")
_FAILED = Text("the command could not be given: {why}")
_YIELDING = Text("{address} was changed by someone else; it is left alone for another {minutes:.0f} min")


class Actuator:
    """Without a driver it can only pay what the undo log owes, for a device that the site no longer drives."""

    def __init__(
        self,
        name: str,
        driver: Driver | None,
        link: str,
        links: Mapping[str, Connection],
        undo_log: UndoLog,
        yield_for: float,
    ) -> None:
        self.name, self.driver, self.link = name, driver, link
        self._links, self._undo_log, self._yield_for = links, undo_log, yield_for
        self.inherited = name in undo_log.owed
        """An earlier run left it changed, and that has yet to be undone."""
        self.safety, self.switch = Safety(), SwitchTimes(name, undo_log)
        self.mode = "auto"
        """What was last written, or is being written."""
        self.told_kw: float | None = None
        """The power that it comes to."""
        self.is_put_off = False
        """The last command waits for its driver's least time between writes."""
        self._sent: Orders | None = None
        self._sent_at = self._renewed_at = self._failed_at = self._hurried_at = -inf
        self._setpoint_kw, self._tried_mode = 0.0, ""
        self._sending = self._was_readable = self._vanished = self._firm = False
        self._confirmed, self._tries, self._failure, self._failures = False, 0, "", 0
        self._unseen: dict[str, Expectation] = {}
        """By address, the writes that the readings have yet to show."""
        self._echo_until = -inf
        """Until then, a change may be the late showing of a write that we have since replaced."""

    def addresses(self, link: str) -> set[str]:
        """What it has to see of a link."""
        if self.driver:
            return set(self.driver.addresses) if link == self.link else set()
        owed = self._undo_log.owed.get(self.name)
        if not owed or owed["link"] != link:
            return set()
        return {*(action["address"] for action in owed["undo"]), *(check[0] for check in owed.get("expect", ()))} - {""}

    @property
    def owes(self) -> bool:
        return self.name in self._undo_log.owed

    @property
    def yields_until(self) -> float:
        return float(self._undo_log.notes.get(f"yield:{self.name}", [0.0])[0])

    def yields(self, now: float) -> bool:
        return now < self.yields_until

    @property
    def is_reachable(self) -> bool:
        """Whether commands would reach the equipment, as far as can be told."""
        linked = self.driver is not None and self._links[self.link].connected and not self._failure
        return linked and self._tries < _QUICK_TRIES and not self._vanished

    @property
    def is_unheard(self) -> bool:
        """Whether its link is down or its switch has vanished, so that nothing tells what it does."""
        return self._vanished or not self._links[self.link].connected

    @property
    def is_late(self) -> bool:
        """Whether a command has had to be repeated, and still does not show."""
        return self._tries > 0 and not self._confirmed

    @property
    def stop_mode(self) -> str:
        return "off" if self.driver and "off" in self.driver.spec.modes else "hold"

    def obeys(self, now: float) -> bool:
        return self.is_reachable and not self.yields(now)

    @property
    def shown_mode(self) -> str | None:
        """The mode that the equipment reads as being in, if that can be told."""
        driver, read = self.driver, self._links[self.link].reading
        modes = ("off", self.mode, *driver.spec.modes) if driver else ()
        return next((mode for mode in modes if driver and driver.shows(mode, read)), None)

    @property
    def unmet(self) -> tuple[Expectation, ...]:
        """What the equipment has yet to show of the last orders."""
        return self._sent.unmet(self._links[self.link].reading) if self._sent else ()

    def shows(self, mode: str) -> bool:
        """Whether the last command was in this mode, has been written, and reads back."""
        is_written = mode == self._tried_mode and self._sent is not None and not self._sending
        return is_written and self.is_reachable and not self.unmet

    def look(self, now: float) -> None:
        """Note whether it is on or off, before protection is asked."""
        assert self.driver
        if note := self._undo_log.notes.get(f"yield:{self.name}"):
            note[0] = min(note[0], now + self._yield_for)  # the clock may have been set back
        if self.yields(now):
            self.told_kw = None
        self._sent_at, self._renewed_at = min(self._sent_at, now), min(self._renewed_at, now)
        self._look_at_switch(now)

    def _look_at_switch(self, now: float) -> None:
        if self.driver and "off" in self.driver.spec.modes:
            off = self.driver.shows("off", self._links[self.link].reading)
            self._vanished, self._was_readable = (
                self._was_readable and off is None,
                self._was_readable or off is not None,
            )
            awaiting = self._sending or (bool(self._unseen) and not self._tries)
            self.switch.seen(off, now, awaiting, max(self.safety.least_run_s, self.safety.least_rest_s))

    def alerts(self, now: float) -> list[Alert]:
        if self.yields(now):
            until, address = self._undo_log.notes[f"yield:{self.name}"]
            return [
                Alert("manual_override", self.name, _YIELDING(address=address, minutes=(until - now) / 60), address)
            ]
        if self._failure:
            return [Alert("command_failed", self.name, _FAILED(why=self._failure))]
        if self._sent and self._tries >= _QUICK_TRIES and self._links[self.link].connected:
            for check in self._sent.unmet(self._links[self.link].reading)[:1]:
                text = _IGNORED(mode=mode_name(self._sent.mode), address=check.address, value=check.value)
                return [Alert("command_ignored", self.name, text, check.address)]
        return []

    def lost_touch(self) -> None:
        """Equipment that restarted, or let a command expire unseen, was not changed by a person."""
        self._confirmed, self._failed_at = False, -inf

    def back_in_touch(self) -> None:
        """What was sent while it was out of reach is worth another try at once."""
        self._failed_at, self._tries = -inf, min(self._tries, _QUICK_TRIES - 1)

    def hurry(self, now: float) -> None:
        """A person is waiting to see a change, so for a while a new set-point is written as soon as it comes."""
        self._hurried_at = now

    def end_yielding(self) -> None:
        if note := self._undo_log.notes.get(f"yield:{self.name}"):
            note[0] = 0.0

    async def apply(self, order: Order, now: float, in_control: bool = True) -> None:
        """Bring the equipment one step nearer to an order. It is called at every check, and never raises."""
        mode, self._firm, self.is_put_off = order.command.mode, order.firm, False
        is_news = mode != self._tried_mode and (order.firm or mode == "auto")
        if 0 <= now - self._failed_at < _AFTER_FAILURE_S and not is_news:
            return
        resting = self._failures >= _QUICK_TRIES and 0 <= now - self._failed_at < _SLOW_RETRY_S
        if resting and mode != "auto" and not order.firm:
            await self._fall_back(order, now, in_control)  # each further try may wear its flash
            return
        self.inherited &= self.owes
        self._tried_mode = mode
        if order.firm:
            self._undo_log.notes.pop(f"yield:{self.name}", None)
        try:
            if self.inherited and not await self._pay_inherited(order, now):
                return
            if self.driver and self._links[self.link].connected:
                await self._drive(self.driver, mode, order.command.values, now, in_control)
            elif not self.driver:
                await self._settle()
            self._failure, self._failures = "", 0
        except Exception as error:
            self._failure, self._failed_at, self._failures = describe(error), now, self._failures + 1
            await self._fall_back(order, now, in_control)

    async def _pay_inherited(self, order: Order, now: float) -> bool:
        """An earlier run's changes are undone, unless protection forbids it: they then become this run's own."""
        if order.may_release and not (order.overruled and order.command.mode != "auto"):
            return await self._undo(now)
        ours = {end.write for end in self.driver.entities.values()} if self.driver else set()
        self.inherited = not {action["address"] for action in self._undo_log.owed[self.name]["undo"]} <= {"", *ours}
        if (
            self.inherited
            and self.driver
            and self.driver.shows(order.command.mode, self._links[self.link].reading) is False
        ):
            return await self._undo(now)  # it was wired otherwise, and the new wiring has to be driven now
        return not self.inherited and self.driver is not None

    async def _fall_back(self, order: Order, now: float, in_control: bool) -> None:
        """Never stay in a mode that we cannot steer: go to its own control or, where that would not be safe, stop."""
        if self.driver and (self.owes or not order.may_release):
            with suppress(Exception):
                await self._drive(self.driver, "auto" if order.may_release else self.stop_mode, {}, now, in_control)

    async def release(self, now: float, seconds: float) -> str:
        """Undo our changes. What is not seen to be undone stays in the undo log, and the reason is returned."""
        if not self.owes:
            return ""
        try:
            async with asyncio.timeout(seconds):
                owed, was_off, since = self._undo_log.owed[self.name], self.switch.is_off, self.switch.since
                if not await self._undo(now):
                    return f"its link is down ({self._link_owed().problem})"
                read = self._link_owed().reading
                checks = [Expectation(*check) for check in owed.get("expect", ())]
                if self.driver:
                    checks = list(self.driver.orders("auto", {}, read, owed["remember"]).expected)
                for _ in range(_READ_BACK_POLLS):
                    if not (unmet := [check for check in checks if not check.met_by(read(check.address))]):
                        await self._settle()
                        return ""
                    await asyncio.sleep(_POLL_S)
                if was_off and read(unmet[0].address).value is not None:
                    self.switch.stayed_off(since if since > -inf else now - owed.get("least_rest_s", 0.0))
                return f"{unmet[0].address} does not read {unmet[0].value}"
        except Exception as error:
            return "it did not answer" if isinstance(error, TimeoutError) else describe(error)

    @property
    def _sent_mode(self) -> str | None:
        return self._sent.mode if self._sent else None

    async def _drive(self, driver: Driver, mode: str, values: Mapping[str, float], now: float, watch: bool) -> None:
        read = self._links[self.link].reading
        await self._read_back(now, watch)
        if self.yields(now):
            if self.owes and mode == "auto" and await self._undo(now):  # all but what the person has set
                await self._settle()
            return
        orders = driver.orders(mode, values, read, self._undo_log.owed.get(self.name, {}).get("remember"))
        yielded = watch and self._undo_log.notes.pop(f"yield:{self.name}", None)
        if orders.mode == "auto" and not self.owes:
            astray = any(read(check.address).value is not None for check in orders.unmet(read))
            if not (
                astray and (yielded or mode != "auto" or self._firm)
            ):  # as we found it, and no plan counts on anything else
                self._sent, self._confirmed, self._tries = orders, not orders.unmet(read), 0
                self.mode, self.told_kw = "auto", None
                return
            self._sent, self._undo_log.owed[self.name] = None, self._debt(orders)
        sent, setpoint = self._sent, values.get("setpoint_kw", inf)
        is_calm = 0 <= now - self._sent_at < _CALM_S and not 0 <= now - self._hurried_at < _CALM_S
        if sent and orders.mode == sent.mode and is_calm and setpoint >= self._setpoint_kw:
            orders = sent
        self.is_put_off = bool(sent and not orders.same_as(sent) and self._is_too_soon(driver, orders, sent, now))
        if sent and self._is_too_soon(driver, orders, sent, now):
            orders = sent
        holds_a_limit = self._firm and setpoint < self._setpoint_kw  # so it is written, however small the step down
        if sent is None or not orders.same_as(sent) or (holds_a_limit and orders.actions != sent.actions):
            self._tries += self._is_overdue(now)
            await self._send(orders, self._changes(orders, read, now), now)
            self._renewed_at, self._setpoint_kw = (
                now if orders.mode != (sent and sent.mode) else self._renewed_at,
                setpoint,
            )
        elif sent.renew_after_s is not None and now - self._renewed_at >= sent.renew_after_s:
            await self._send(sent, sent.actions, now)
            self._renewed_at = now
        elif self._firm and not sent.expected and now - self._sent_at >= _FIRM_RETRY_S:
            await self._send(sent, sent.actions, now)
        elif self._is_overdue(now):
            self._tries += 1
            await self._send(sent, sent.pending(read), now)
        await self._read_back(now, watch)

    def _is_too_soon(self, driver: Driver, orders: Orders, sent: Orders, now: float) -> bool:
        """Whether a change has to wait for the driver's least time between writes."""
        known = orders.charging_kw is not None and sent.charging_kw is not None
        raises = known and (orders.charging_kw or 0.0) > (sent.charging_kw or 0.0) >= 0
        urgent = orders.mode == "auto" or (self._firm and not raises)
        return not urgent and 0 <= now - self._sent_at < driver.spec.min_write_interval

    def _changes(self, orders: Orders, read: Read, now: float) -> list[Action]:
        """What has to be written. A reading that lags behind our last write does not show what is there."""
        replaced = [
            action for action, check in orders.steps if check and self._unseen.get(action.address, check) != check
        ]
        if replaced:
            self._echo_until = now + orders.confirm_within_s
        return [action for action in orders.actions if action in replaced or action in orders.pending(read)]

    def _is_overdue(self, now: float) -> bool:
        if self._sent is None or self._confirmed or not self.owes:
            return False
        slowly = _FIRM_RETRY_S if self._firm else _SLOW_RETRY_S
        patience = self._sent.confirm_within_s if self._tries < _QUICK_TRIES else slowly
        return now - self._sent_at >= patience

    async def _read_back(self, now: float, watch: bool) -> None:
        read, sent = self._links[self.link].reading, self._sent
        self._unseen = {key: check for key, check in self._unseen.items() if not check.met_by(read(check.address))}
        self._look_at_switch(now)
        if sent is None:
            return
        unmet = sent.unmet(read)
        expired = sent.renew_after_s is not None and now - self._renewed_at >= 2 * sent.renew_after_s
        expired |= self.driver is not None and self.driver.spec.forgets
        ours = expired or self._firm or 0 < self._echo_until - now <= sent.confirm_within_s
        if not unmet:
            self._confirmed, self._tries = True, 0
            if sent.mode == "auto":
                await self._settle()
        elif self._confirmed and (ours or not watch or any(read(c.address).value is None for c in unmet)):
            self._confirmed = False
            if self._firm:  # put back at once
                self._sent_at = -inf
        elif self._confirmed:
            await self._yield({check.address for check in unmet}, now)

    async def _yield(self, changed: set[str], now: float) -> None:
        assert self.driver
        self._sent, self._confirmed, self.told_kw = None, False, None
        self._undo_log.notes[f"yield:{self.name}"] = [now + self._yield_for, min(changed)]
        if owed := self._undo_log.owed.get(self.name):  # what a person has set is no longer ours to put back
            theirs = {end.write for end in self.driver.entities.values() if end.state_address in changed}
            owed["undo"] = [action for action in owed["undo"] if action["address"] not in theirs]
            owed["remember"] = {address: value for address, value in owed["remember"].items() if address not in theirs}
            owed["expect"] = [check for check in owed.get("expect", ()) if check[0] not in changed]
            if not owed["undo"]:
                del self._undo_log.owed[self.name]
        with suppress(EmsError):
            await self._undo_log.save()

    def _debt(self, orders: Orders) -> dict[str, Any]:
        """The way back, and what a start that has no site file needs to know to take it safely."""
        return {
            "link": self.link,
            "undo": [asdict(each) for each in orders.undo],
            "remember": dict(orders.remember),
            "expect": [list(astuple(check)) for check in orders.undo_expected],
            "mode": orders.mode,
            "flexible": self.safety.is_flexible,
            "least_rest_s": self.safety.least_rest_s,
        }

    async def _send(self, orders: Orders, actions: Sequence[Action], now: float) -> None:
        self._sending = True
        try:
            await self._log_and_write(orders, actions, now)
        except BaseException:
            self.told_kw = None
            raise
        finally:
            self._sending = False

    async def _log_and_write(self, orders: Orders, actions: Sequence[Action], now: float) -> None:
        switched = self.switch.written(orders.mode == "off", now)
        self.mode, self.told_kw = orders.mode, 0.0 if orders.mode == "off" else orders.charging_kw
        owed, before = self._debt(orders), self._undo_log.owed.get(self.name)
        if orders.mode != "auto" and owed != before:
            self._undo_log.owed[self.name] = owed
            try:
                await self._undo_log.save()
            except EmsError:
                self._undo_log.owed.pop(self.name)
                self._undo_log.owed |= {self.name: before} if before else {}
                if not (self._firm and before):  # the way back is on record already, and a limit cannot wait
                    raise
        self._sent, self._confirmed = None, False  # until every action is through, the equipment's state is unknown
        self._unseen |= {action.address: check for action, check in orders.steps if check and action in actions}
        await self._perform(self._links[self.link], actions, way_back=orders.mode == "auto")
        self._sent, self._sent_at = orders, now
        if switched and orders.mode == "auto":
            with suppress(EmsError):
                await self._undo_log.save()

    def _link_owed(self) -> Connection:
        name = self._undo_log.owed[self.name]["link"]
        if link := self._links.get(name) or (self._links[self.link] if self.driver else None):
            return link
        raise LinkError(f"it was left changed through the link '{name}', which is gone. Restore it by hand.")

    async def _undo(self, now: float) -> bool:
        """Play the undo log's way back, which needs no driver. False while its link is down."""
        owed, link = self._undo_log.owed[self.name], self._link_owed()
        if link.connected:
            actions = [Action(**action) for action in owed["undo"]]
            self.switch.written(False, now)
            await self._perform(link, actions, way_back=True)
            for action in () if self.driver else actions:  # a far end may accept an action for what it cannot reach
                if (sample := link.reading(action.address)).at and sample.value is None:
                    raise LinkError(f"{action.address} is unavailable")
            self.inherited, self._sent, self.mode, self.told_kw = False, None, "auto", None
            _LOG.info("%s has been told to return to its own control", self.name)
        return link.connected

    async def _perform(self, link: Connection, actions: Iterable[Action], *, way_back: bool) -> None:
        """On the way back, one entity that fails must not leave the others as they are."""
        failure = None
        for action in actions:
            try:
                async with asyncio.timeout(_ACTION_S):
                    await link.perform(action)
            except (LinkError, TimeoutError) as error:
                failure = error if isinstance(error, LinkError) else LinkError(f"no answer to '{action}'")
                if not way_back:
                    break
        if failure:
            raise failure

    async def _settle(self) -> None:
        if self._undo_log.owed.pop(self.name, None):
            with suppress(EmsError):  # at worst, the next start restores it once more
                await self._undo_log.save()
