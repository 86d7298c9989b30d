"""A real Dask cluster on loopback, whose workers cannot see the project."""

import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import psutil
import pytest

import triage
from triage.parallel.cache.stored_outcomes import digest_of_product

distributed = pytest.importorskip("distributed")

# The first search that gets to a proof says where it runs, and waits there to be killed.
WORKER = """
import asyncio, os, sys, time
from distributed import Worker
from triage.engine import scheduler
from triage.engine.target_status import TargetStatus
from triage.parallel import cluster
from triage.parallel import task

task._WORK_TOGETHER, task._WORK_TOGETHER_PER_INSTRUCTION, scheduler._FIRST_TURN = -1, 0, 1
cluster.digest_of_product = lambda: sys.argv[2]  # Saving a source file meanwhile must not fail the test.
record = TargetStatus.record_proof

def record_proof(ledger, goals, proof):
    if goals & ledger.open > 3 and not os.path.lexists("victim"):
        os.symlink(f"{os.getppid()} {os.getpid()}", "victim")
        time.sleep(600)
    record(ledger, goals, proof)

TargetStatus.record_proof = record_proof
is_file = os.path.isfile
os.path.isfile = lambda path: is_file(path) and not str(path).endswith(".c")

async def serve():
    async with Worker(sys.argv[1], nthreads=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()

asyncio.run(serve())
"""


@pytest.fixture
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workers")
    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0") as scheduler:
        command = [sys.executable, "-c", WORKER, scheduler.scheduler_address, digest_of_product()]
        environment = os.environ | {"PYTHONPATH": str(Path(triage.__file__).parents[1])}
        workers = [subprocess.Popen(command, cwd=folder, env=environment) for _ in range(2)]
        try:
            scheduler.wait_for_workers(2, timeout=60)
            yield scheduler.scheduler_address, folder / "victim", workers
        finally:
            for worker in workers:
                worker.kill()
                worker.wait()


def test_a_worker_is_killed_midway_and_nothing_is_lost(parts, cluster, monkeypatch):
    address, victim, workers = cluster
    orphans = []

    def kill_victim():
        while not victim.is_symlink():
            time.sleep(0.02)
        worker, search = map(int, os.readlink(victim).split())
        orphans.append(psutil.Process(search))
        next(each for each in workers if each.pid == worker).kill()

    threading.Thread(target=kill_victim, daemon=True).start()
    monkeypatch.setattr("triage.engine.portfolio.decide", None)  # Nothing may be searched here.
    report = triage.run(*parts, scheduler=address)
    assert [result.reason for result in report.results if result.verdict == "unknown"] == []
    assert [result.verdict for result in report.results] == ["confirmed", "refuted", "confirmed", "refuted"]
    assert [result.witness[0].value for result in report.results[::2]] == [7, 9]
    assert any("switch (__VERIFIER_nondet_int())" in step.text for step in report.results[0].path)
    assert [worker.poll() is None for worker in workers].count(True) == 1
    assert not orphans[0].is_running() or orphans[0].status() == psutil.STATUS_ZOMBIE

    monkeypatch.setattr("triage.parallel.cluster.digest_of_product", lambda: "another")
    assert "another version" in triage.run(*parts, scheduler=address).results[0].reason


def test_a_bad_address_is_bad_input(parts):
    with pytest.raises(triage.InputError, match="no Dask scheduler"):
        triage.run(*parts, scheduler="nonsense://127.0.0.1")
