import os
import time
from functools import partial

import numpy as np
import pytest
from threadpoolctl import threadpool_info

import panelplan
from panelplan.errors import InputError
from panelplan.parallel import Workers
from panelplan.scoring import Scorer, budget
from synthetic import make_pilot

distributed = pytest.importorskip("distributed")

PILOT = make_pilot(12, cells=10)
DESIGN = panelplan.Design([[PILOT.markers[(3 * k + i) % 12] for i in range(6)] for k in range(4)])


@pytest.fixture(scope="module")
def cluster():
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options) as running:
        yield running


@pytest.fixture
def small_pieces(monkeypatch):
    monkeypatch.setattr(budget, "PIECE_SECONDS", 1e-3)
    monkeypatch.setattr(budget, "POOL_SECONDS", 0)


def numbers(**where):
    score = panelplan.score(DESIGN, make_pilot(12, cells=30), **where).to_dict()
    return score["pairs"], score["imputation"]


def test_processes_and_a_cluster_give_the_same_numbers(cluster, small_pieces):
    assert numbers(jobs=2) == numbers(scheduler=cluster.scheduler_address) == numbers()


def test_a_worker_killed_midway_changes_nothing(cluster, tmp_path):
    def width(flag, seed):
        if flag and seed == 3 and not flag.exists():
            flag.touch()
            os._exit(1)
        time.sleep(0.02)
        pilot = panelplan.Pilot(PILOT.markers, np.cov(np.random.default_rng(seed).normal(size=(12, 40))))
        return Scorer(pilot).pair_widths(DESIGN.membership(pilot.markers)).mean

    flag = tmp_path / "killed"
    found = list(Workers(scheduler=cluster.scheduler_address).map(partial(width, flag), range(8)))
    assert flag.exists()
    assert found == list(Workers().map(partial(width, None), range(8)))


def test_each_piece_has_one_blas_thread():
    def threads(_):
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    assert list(Workers(2).map(threads, range(2))) == [{1}, {1}]


def test_a_scheduler_without_workers_is_an_error(monkeypatch):
    monkeypatch.setattr("panelplan.parallel.CONNECT_SECONDS", 2)
    with (
        distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as empty,
        pytest.raises(InputError, match="scheduler"),
    ):
        list(Workers(scheduler=empty.scheduler_address).map(abs, [1]))
