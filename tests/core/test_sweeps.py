import os
import subprocess
import sys
from contextlib import nullcontext
from pathlib import Path

import pytest

from ems_core import InputError, Sweep, TaskFailure, sweeps
from tests.support.ports import free_port
from tests.support.sweep_tasks import count_visits, dask_cluster, scale, scale_together

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module", params=["cores", "cluster"])
def sweep(request):
    if request.param == "cores":
        with Sweep(12, workers=2) as pool:
            yield pool
    else:
        with dask_cluster() as cluster, Sweep(12, scheduler=cluster.scheduler_address) as pool:
            yield pool


def test_results_keep_their_order_and_an_error_costs_one_task(sweep):
    assert sweep.map(scale, [1, 0, 3, "refuse", 6]) == [
        12,
        TaskFailure("ZeroDivisionError: division by zero"),
        4,
        TaskFailure("no good. Mend it."),
        2,
    ]
    assert sweep.map(scale, []) == []


def test_batches_keep_every_worker_busy_and_an_error_still_costs_one_task(sweep):
    assert sweep.map_batches(scale_together, [1, 2, 3, 4, 6]) == [(12, 2), (6, 2), (4, 3), (3, 3), (2, 3)]
    results = sweep.map_batches(scale_together, [1, 2, 3, 4, "refuse", 6])
    assert results == [(12, 3), (6, 3), (4, 3), (3, 1), TaskFailure("no good. Mend it."), (2, 1)]
    assert max(size for _, size in sweep.map_batches(scale_together, [1] * 100)) <= 12
    assert sweep.map_batches(scale_together, []) == []


def test_a_long_task_moves_the_bar(monkeypatch):
    moves = []
    monkeypatch.setattr(sweeps, "progress_bar", lambda *_: nullcontext(moves.append))
    with Sweep(12, workers=1) as sweep:
        sweep.map_batches(scale_together, [1, 2])
    assert moves == [0.5, 0.5]


def test_a_worker_keeps_its_cache_from_round_to_round(sweep):
    visits = sweep.map(count_visits, [0, 1]) + sweep.map(count_visits, [0, 1])
    assert os.getpid() not in dict(visits)
    assert len(set(visits)) == 4


def test_a_killed_worker_loses_nothing(sweep, tmp_path):
    assert sweep.map(scale, [1, 2, tmp_path / "killed", 3, 4]) == [12, 6, "survived", 4, 3]


def test_a_task_that_always_kills_its_worker_is_given_up():
    with Sweep(12, workers=2) as sweep:
        dead, alive = sweep.map(scale, ["die", 2])
    assert "worker died" in dead.message
    assert alive == 6


def test_workers_leave_quietly():
    script = "from ems_core import Sweep\nfrom tests.support.sweep_tasks import use_pyomo\n"
    script += "with Sweep(None, workers=2) as sweep: print(sweep.map(use_pyomo, [1]))"
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True, cwd=ROOT)
    assert (done.stdout, done.stderr) == ("[1]\n", "")


def test_one_worker_is_this_process():
    with Sweep(None, workers=1) as sweep:
        assert sweep.map(count_visits, [0, 1]) == [(os.getpid(), 1), (os.getpid(), 2)]


def test_an_absent_scheduler_is_explained(monkeypatch):
    monkeypatch.setattr(sweeps, "_CONNECT_WITHIN_S", 0.3)
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        Sweep(None, scheduler=f"tcp://127.0.0.1:{free_port()}")
