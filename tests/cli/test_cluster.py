"""A real Dask cluster on loopback gives what a serial run gives, even if a worker dies."""

import os
from pathlib import Path

import numpy as np
import pytest

import sdmc
from sdmc._support.tasks import seeded_map
from sdmc.cluster import dask_executor

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def address():
    with distributed.LocalCluster(
        host="127.0.0.1", dashboard_address=None, n_workers=2, threads_per_worker=1
    ) as cluster:
        yield cluster.scheduler_address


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
    assert run(*arguments, "--scheduler", address)[:2] == serial[:2]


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
