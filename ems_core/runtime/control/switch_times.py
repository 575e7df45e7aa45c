"""When a device was last switched on or off. It is kept in the undo log, so that it outlasts a restart."""

from math import inf

from ems_core.runtime.control.undo_log import UndoLog


class SwitchTimes:
    """A run or a rest counts from our write, and again from when the equipment shows it, as that may be later."""

    def __init__(self, name: str, undo_log: UndoLog) -> None:
        self._key, self._notes = f"switched:{name}", undo_log.notes
        self._shown: bool | None = None
        self._showing: bool | None = None

    @property
    def is_off(self) -> bool | None:
        noted: bool | None = self._notes.get(self._key, [None])[0]
        return noted if self._showing is None else self._showing

    @property
    def since(self) -> float:
        off, since = self._notes.get(self._key, (None, -inf))
        return float(since) if off == self.is_off else -inf  # equipment that ignored a write has not switched

    def written(self, off: bool, now: float) -> bool:
        """Returns whether that is a switch."""
        noted = self._notes.get(self._key)
        if noted and self._shown is None:  # it has not been seen since the start, and may ignore this write
            self._shown = noted[0]
        switched = bool(noted[0] if noted else False) != off
        if switched:
            self._notes[self._key] = [off, now]
        self._showing = None
        return switched

    def seen(self, off: bool | None, now: float, awaiting: bool, long_ago_s: float) -> None:
        """Note what the equipment shows. While `awaiting` the answer to a write, that write counts instead."""
        noted = self._notes.get(self._key)
        if noted and noted[1] > now:  # the clock has been set back
            noted[1] = now
        if off is not None and noted is None:
            self._notes[self._key] = [off, now - long_ago_s]
        elif off is not None and noted:
            has_changed = off != (noted[0] if self._shown is None else self._shown)
            if has_changed and (not awaiting or noted[0] == off):
                self._notes[self._key] = [off, now]
        self._shown, self._showing = self._shown if off is None else off, None if awaiting else off

    def stayed_off(self, since: float) -> None:
        """It ignored the last write before a stop, so the next start must not take `off` for a new rest."""
        self._notes[self._key] = [True, since]

    def restart(self, now: float) -> None:
        """After the clock has leapt, nothing is known of how long it has been so."""
        if noted := self._notes.get(self._key):
            noted[1] = now
