"""Plans off the event loop: in a thread or, for a solver that holds the GIL, in a process."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from typing import Any

from ems_core.errors import EmsError
from ems_core.hookspecs import hookimpl
from ems_core.registry import Registry
from ems_core.runtime.thinking import Answer, Question, Thinker
from ems_core.runtime.worker import Worker, describe
from ems_core.site.loading import parse_site
from ems_core.site.site import Site

_FAMILIES = ("devices", "tariffs", "controllers", "forecasters", "sources")
_CHILD = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {} import serve; serve()"


class Planner:
    """After any failure it starts afresh, so that nothing half done reaches the next plan."""

    def __init__(self, seconds: float) -> None:
        self._seconds, self._worker = seconds, Worker("planner")
        self._site: Site | None = None
        self._thinker: Thinker | _Child | None = None

    async def plan(self, site: Site, question: Question) -> Answer:
        if self._thinker is None or site is not self._site:
            self._discard()
            self._site, self._thinker = site, _Child(site) if site.solver == "glpk" else Thinker(site)
        thinker = self._thinker
        try:
            return await self._worker.call(lambda: thinker.think(question), self._seconds)
        except BaseException:
            self._discard()
            raise

    async def close(self) -> None:
        self._discard()
        await self._worker.close()

    def _discard(self) -> None:
        if isinstance(self._thinker, _Child):
            self._thinker.kill()
        self._thinker = None


class _Child:
    """A `Thinker` in a process of its own, which ends when its pipe closes."""

    def __init__(self, site: Site) -> None:
        self._site, self._killed = site, False
        self._process: subprocess.Popen[bytes] | None = None

    def think(self, question: Question) -> Answer:
        try:
            process = self._process or self._spawn()
            assert process.stdin and process.stdout
            pickle.dump(question, process.stdin)
            process.stdin.flush()
            answer: Answer | str = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise EmsError("the solver's process ended") from None
        if isinstance(answer, str):
            raise EmsError(answer)
        return answer

    def kill(self) -> None:
        self._killed = True
        if process := self._process:
            process.kill()
            threading.Thread(target=_reap, args=(process,), name="ems-reaper", daemon=True).start()

    def _spawn(self) -> "subprocess.Popen[bytes]":
        site, pipe = self._site, subprocess.PIPE
        classes = {
            family: [(cls.__module__, cls.__name__) for cls in site.registry.classes(family).values()]
            for family in _FAMILIES
        }
        command = [sys.executable, "-P", "-c", _CHILD.format(__name__)]
        self._process = process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        if self._killed:
            self.kill()
        assert process.stdin
        pickle.dump(sys.path, process.stdin)
        pickle.dump((site.document(), site.folder, classes), process.stdin)
        return process


def _reap(process: "subprocess.Popen[bytes]") -> None:
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()


def _hook(names: list[tuple[str, str]]) -> Any:
    classes = []
    for module, name in names:
        with suppress(Exception):  # if the site needs it, parsing says so
            classes.append(getattr(import_module(module), name))
    return hookimpl(lambda: classes)


def serve() -> None:
    """The child's side."""
    questions, answers = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin or the solver prints must stay out of the answers
    document, folder, classes = pickle.load(questions)
    plugin = type("Given", (), {f"ems_{family}": staticmethod(_hook(names)) for family, names in classes.items()})
    thinker = None
    with suppress(EOFError, BrokenPipeError):
        while question := pickle.load(questions):
            answer: Answer | str
            try:
                thinker = thinker or Thinker(parse_site(document, folder, registry=Registry([plugin], installed=False)))
                answer = thinker.think(question)
            except Exception as error:
                answer = describe(error)
            pickle.dump(answer, answers)
            answers.flush()
