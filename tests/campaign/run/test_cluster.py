"""Against a real `dask scheduler` and real `dask worker`s, on loopback."""

import json
import os
import shutil
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from pymoo.algorithms.moo.sms import SMSEMOA

import hybridopt as ho
from hybridopt.campaign.run import runner
from tests.campaign.toys import Zdt1, assert_same, evaluated_by, probe, wait_for

pytest.importorskip("distributed")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """Starts a scheduler, and a worker for each count of threads. They cannot import the tests."""
    home, card = tmp_path / "other-machine", tmp_path / "scheduler.json"
    shutil.copytree(Path(ho.__file__).parent, home / "hybridopt")
    started = []

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", card]
        environment = os.environ | {"PYTHONPATH": str(home)}
        started.append(
            subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL)
        )

    def start(*threads):
        dask("scheduler", "--port", "0")
        for count in threads:
            dask("worker", "--nthreads", str(count), "--no-nanny")
        wait_for(lambda: card.exists() and card.read_text().endswith("}"))
        return json.loads(card.read_text())["address"], *started

    yield start
    for process in started:
        process.kill()
        process.wait()


def test_a_campaign_outlives_a_worker_and_then_its_scheduler(
    cluster, search, tmp_path, monkeypatch
):
    monkeypatch.setattr(runner, "LEG_SECONDS", 0.2)
    (log := tmp_path / "log").mkdir()
    address, scheduler, *workers = cluster(1, 1)

    def slow(generations):
        return Zdt1(delay_s=0.004, log=log, seeds=[1, 2], generations=generations)

    with ThreadPoolExecutor() as background:
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        campaign = background.submit(search, slow(30), scheduler=address)
        wait_for(lambda: campaign.done() or len(evaluated_by(log)) == 2)
        workers[0].kill()
        assert not campaign.done()
        run = campaign.result(timeout=90)
        assert set(evaluated_by(log)) == {worker.pid for worker in workers}
        assert_same(run, search(Zdt1(seeds=[1, 2], generations=30), "local"))

        before = sum(evaluated_by(log).values())
        campaign = background.submit(search, slow(100), "cut", scheduler=address)
        wait_for(lambda: campaign.done() or sum(evaluated_by(log).values()) > before + 200)
        scheduler.kill()
        with pytest.raises(ho.InputError, match=r"scheduler at .* was lost"):
            campaign.result(timeout=90)
    quick = Zdt1(seeds=[1, 2], generations=100)
    assert_same(search(quick, "cut"), search(quick, "uncut"))


def test_a_users_code_works_there_and_a_lost_scheduler_gives_one_line(cluster, tmp_path, no_report):
    address, scheduler, _ = cluster(2)
    problem = ho.load_problem("multiple-unit", {"search.generations": 3}, strategy=probe())
    problem = problem.with_metric("double", lambda m: twice(m["volume_m3"]))
    options = {"algorithm": SMSEMOA(pop_size=16), "progress": False}
    there = ho.optimize(problem, tmp_path / "there", scheduler=address, **options)
    assert_same(there, ho.optimize(problem, tmp_path / "here", jobs=1, **options))

    command = [sys.executable, "-m", "hybridopt", "run", "multiple-unit", "--scheduler", address]
    command += ["--out", tmp_path / "run", "--set", "search.generations=5000"]
    home = Path(ho.__file__).parents[1]
    with subprocess.Popen(command, cwd=home, stderr=subprocess.PIPE, text=True) as launcher:
        try:
            wait_for(lambda: any(tmp_path.glob("run/evaluations/*.parquet")))
            scheduler.kill()
            told = launcher.communicate(timeout=90)[1]
        finally:
            launcher.kill()
    assert launcher.returncode == 2
    assert "Traceback" not in told
    assert told.splitlines()[-1].startswith(f"Error: the scheduler at {address} was lost.")


def twice(values):
    """A helper in a module that the workers cannot import."""
    return 2 * values


def test_a_scheduler_that_does_not_answer_is_refused_before_writing(search, tmp_path, monkeypatch):
    monkeypatch.setattr("hybridopt.campaign.run.cluster.CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ho.InputError, match="no Dask scheduler answers"):
            search(Zdt1(), scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
    assert not (tmp_path / "run").exists()
