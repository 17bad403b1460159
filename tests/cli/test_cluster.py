"""A real Dask cluster on loopback gives what a serial run gives, even if a worker dies."""

import json
import os
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import sdmc
from sdmc import cluster
from sdmc._support.tasks import seeded_map
from sdmc.cluster import dask_executor

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        host="127.0.0.1", dashboard_address="127.0.0.1:0", n_workers=2, threads_per_worker=1
    ) as local:
        yield local.scheduler_address


def dies_once(marker):
    """Gives a function that ends the first process to call it, as a crash would."""

    def die():
        try:
            os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
        except FileExistsError:
            return
        os._exit(1)

    return die


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).glob("*") if path.is_file()}


def test_a_batch_equals_the_serial_one(run, address, patch, blank):
    arguments = ("analyze", patch, "lost.abf", blank("a.csv"), "--json")
    serial = run(*arguments)
    assert serial.json[0]["verdict"] == "negative"
    done = run(*arguments, "--scheduler", address)
    assert done[:2] == serial[:2] and done.err.startswith("Dask: 2 worker(s)")


@pytest.fixture
def lone_scheduler():
    with distributed.LocalCluster(
        host="127.0.0.1", dashboard_address="127.0.0.1:0", n_workers=0
    ) as local:
        yield local.scheduler_address


@contextmanager
def dask_process(setup, *arguments):
    script = f"import sys; {setup}; from dask.cli import run_cli; run_cli()"
    command = [sys.executable, "-c", script, *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


NO_SDMC = "sys.modules['sdmc'] = None"
OLD_SDMC = "sys.modules['sdmc'] = old = type(sys)('sdmc'); old.__version__ = '0.0.1'"


def test_a_cluster_without_workers_is_refused(run, lone_scheduler, patch, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.2)
    done = run("analyze", patch, "--scheduler", lone_scheduler)
    assert done.status == 2 and "has no workers" in done.err


@pytest.mark.parametrize(
    ("setup", "cause"), [(NO_SDMC, "does not have sdmc"), (OLD_SDMC, "has sdmc 0.0.1")]
)
def test_a_worker_needs_this_sdmc(run, lone_scheduler, patch, monkeypatch, setup, cause):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 60)
    with dask_process(setup, "worker", lone_scheduler, "--no-nanny"):
        done = run("analyze", patch, "--scheduler", lone_scheduler)
    assert done.status == 2 and "The Dask worker at" in done.err and cause in done.err


def test_the_scheduler_needs_sdmc(run, patch, tmp_path):
    card = tmp_path / "scheduler.json"
    arguments = ("--port", "0", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", card)
    with dask_process(NO_SDMC, "scheduler", *arguments) as process:
        while process.poll() is None and not (card.exists() and card.read_text().endswith("}")):
            time.sleep(0.05)
        done = run("analyze", patch, "--scheduler", json.loads(card.read_text())["address"])
    assert done.status == 2 and "The Dask scheduler at" in done.err
    assert "does not have sdmc" in done.err


@pytest.mark.skipif(sys.platform != "linux", reason="needs a path that differs by process")
def test_a_file_that_only_the_caller_can_see_is_called_that(run, address, blank):
    Path("local.csv").symlink_to(f"/proc/self/cwd/{blank('here.csv').name}")
    local, lost = run("analyze", "local.csv", "lost.csv", "--scheduler", address, "--json").json
    assert "cannot see this file" in local["error"] and "cannot see" not in lost["error"]


def test_a_batch_survives_a_worker_that_dies_while_it_writes(address, blank, tmp_path):
    files, die = [blank(f"{i}.csv", i) for i in range(2)], dies_once(tmp_path / "died")

    def doomed(job, source):
        from sdmc._support import progress

        with progress.listening(lambda stage: stage == "Drawing the report" and die()):
            return job(source)

    serial = sdmc.analyze_files(files, tmp_path / "serial")
    with dask_executor(address) as executor:
        submit = executor.submit
        executor.submit = lambda job, source: submit(doomed, job, source)
        assert sdmc.analyze_files(files, tmp_path / "dask", executor=executor) == serial
    assert (tmp_path / "died").exists() and not serial.failed
    assert contents(tmp_path / "dask") == contents(tmp_path / "serial")
    assert not list(tmp_path.rglob("*.partial"))


def test_seeded_repetitions_survive_a_worker_that_dies(address, tmp_path):
    model, die = sdmc.SDHMM(sdmc.SDMC([60, 10], [30, 150]), 1e-3), dies_once(tmp_path / "died")

    def loglik(seed):
        return model.loglik(model.simulate(500, np.random.default_rng(seed))[1])

    def doomed(seed):
        if seed.spawn_key == (10,):
            die()
        return loglik(seed)

    serial = seeded_map(loglik, 20, seed=1)
    with dask_executor(address) as executor:
        assert seeded_map(doomed, 20, seed=1, executor=executor) == serial
    assert (tmp_path / "died").exists() and len(set(serial)) == 20
