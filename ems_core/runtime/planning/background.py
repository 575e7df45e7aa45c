"""Plans off the event loop: in a thread or, where even that would stall the loop, in a process."""

import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ems_core.contracts.site import Site
from ems_core.errors import EmsError
from ems_core.hookspecs import hookimpl
from ems_core.registry import Registry
from ems_core.runtime.planning.planner import Planner, PlanRequest, PlanResult
from ems_core.runtime.tasks.worker import Worker, describe
from ems_core.site.loading import parse_site

_FAMILIES = ("devices", "tariffs", "controllers", "forecasters", "sources")
_CHILD = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); from {} import serve; serve()"
_Description = tuple[dict[str, Any], Path, dict[str, list[tuple[str, str]]]]
"""A site's document, its folder, and the module and name of each class that its plugins give."""


class BackgroundPlanner:
    """After any failure it starts afresh, so that nothing half done reaches the next plan."""

    def __init__(self, seconds: float, as_child: bool = False) -> None:
        self._seconds, self._as_child, self._worker = seconds, as_child, Worker("planner")
        self._site: Site | None = None
        self._planner: Planner | _PlannerProcess | None = None

    async def plan(self, site: Site, request: PlanRequest) -> PlanResult:
        needs_process = self._as_child or site.solver == "glpk"  # GLPK holds the GIL while it solves
        if isinstance(self._planner, _PlannerProcess) and needs_process:
            self._planner.site = site  # a new process would spend seconds on imports
        elif self._planner is None or site is not self._site:
            self._discard()
            self._planner = _PlannerProcess(site) if needs_process else Planner(site)
        self._site, planner = site, self._planner
        try:
            return await self._worker.call(lambda: planner.plan(request), self._seconds)
        except BaseException:
            self._discard()
            raise

    async def close(self) -> None:
        self._discard()
        await self._worker.close()

    def _discard(self) -> None:
        if isinstance(self._planner, _PlannerProcess):
            self._planner.kill()
        self._planner = None


class _PlannerProcess:
    """A `Planner` in a process of its own, which ends when its pipe closes."""

    def __init__(self, site: Site) -> None:
        self.site, self._killed = site, False
        self._site_sent: Site | None = None
        self._process: subprocess.Popen[bytes] | None = None

    def plan(self, request: PlanRequest) -> PlanResult:
        try:
            process = self._process or self._spawn()
            assert process.stdin and process.stdout
            site, is_known = self.site, self.site is self._site_sent
            pickle.dump((None if is_known else _described(site), request), process.stdin)
            self._site_sent = site
            process.stdin.flush()
            result: PlanResult | str = pickle.load(process.stdout)
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            raise EmsError("the solver's process ended") from None
        if isinstance(result, str):
            raise EmsError(result)
        return result

    def kill(self) -> None:
        self._killed = True
        if process := self._process:
            process.kill()
            threading.Thread(target=_reap, args=(process,), name="ems-reaper", daemon=True).start()

    def _spawn(self) -> "subprocess.Popen[bytes]":
        command, pipe = [sys.executable, "-P", "-c", _CHILD.format(__name__)], subprocess.PIPE
        self._process = process = subprocess.Popen(command, stdin=pipe, stdout=pipe, start_new_session=True)
        if self._killed:
            self.kill()
        assert process.stdin
        pickle.dump(sys.path, process.stdin)
        return process


def _reap(process: "subprocess.Popen[bytes]") -> None:
    process.wait()
    for pipe in (process.stdin, process.stdout):
        with suppress(OSError):
            if pipe:
                pipe.close()


def _described(site: Site) -> _Description:
    classes = {
        family: [(cls.__module__, cls.__name__) for cls in site.registry.classes(family).values()]
        for family in _FAMILIES
    }
    return site.document(), site.folder, classes


def _site_from(description: _Description) -> Site:
    document, folder, classes = description
    plugin = type("Given", (), {f"ems_{family}": staticmethod(_hook(names)) for family, names in classes.items()})
    return parse_site(document, folder, registry=Registry([plugin], installed=False))


def _hook(names: list[tuple[str, str]]) -> Any:
    classes = []
    for module, name in names:
        with suppress(Exception):  # if the site needs it, parsing says so
            classes.append(getattr(import_module(module), name))
    return hookimpl(lambda: classes)


def serve() -> None:
    """The child's side."""
    requests, results = sys.stdin.buffer, os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a plugin or the solver prints must stay out of the results
    with suppress(EOFError, BrokenPipeError):
        while True:
            description, request = pickle.load(requests)
            result: PlanResult | str
            try:
                if description:
                    planner = Planner(_site_from(description))
                result = planner.plan(request)
            except Exception as error:
                result = describe(error)
            pickle.dump(result, results)
            results.flush()
