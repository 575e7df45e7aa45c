"""Tasks for sweeps, in a module that workers can import, and a Dask cluster to run them on."""

import os
import signal
from contextlib import contextmanager
from pathlib import Path

from ems_core import InputError


def scale(workspace, task):
    if task == "refuse":
        raise InputError("no good", cure="Mend it.")
    if task == "die":
        os.kill(os.getpid(), signal.SIGKILL)
    if isinstance(task, Path):
        if not task.exists():
            task.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return "survived"
    return workspace.shared / task


def scale_together(workspace, tasks):
    """Each result comes with the size of its batch."""
    workspace.progress(0.5)
    return [(scale(workspace, task), len(tasks)) for task in tasks]


def count_visits(workspace, task):
    workspace.cache["visits"] = workspace.cache.get("visits", 0) + 1
    return os.getpid(), workspace.cache["visits"]


def use_pyomo(workspace, task):
    """Pyomo makes locks that a worker must release as it ends."""
    import pyomo.environ as pyo

    return pyo.value(task)


@contextmanager
def dask_cluster(workers=2):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=60,
    ) as cluster:
        yield cluster
