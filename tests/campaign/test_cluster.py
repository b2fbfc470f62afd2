import os
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import psutil
import pytest

from experiments.campaign import cluster
from experiments.campaign.instances import own_instance
from experiments.campaign.plan import Plan
from experiments.campaign.record import read_records
from experiments.campaign.runner import run_campaign
from xor_smoo.errors import UnavailableError
from xor_smoo.model.values import Score

distributed = pytest.importorskip("distributed")


def test_a_worker_killed_in_mid_run_costs_no_record(problem_file, tmp_path, wait_for):
    stuck = tmp_path / "stuck"

    class HangsOnce:
        """The first process to count says who it is, and waits to be killed."""

        def count(self, decision, accuracy):
            try:
                with stuck.open("x") as file:
                    file.write(str(os.getpid()))
            except FileExistsError:
                return Score(2 ** sum(decision))
            time.sleep(120)
            raise AssertionError("not killed")

    instance = own_instance(problem_file)
    ways, cost = instance.problem.objectives
    problem = replace(instance.problem, objectives=[replace(ways, counter=HangsOnce()), cost])
    plan = Plan(seeds=1, time_limit=60, solvers=("nsga2", "certified"))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as workers,
        ThreadPoolExecutor(1) as background,
    ):
        campaign = background.submit(
            run_campaign,
            plan,
            [replace(instance, problem=problem)],
            tmp_path / "out",
            scheduler=workers.scheduler_address,
        )
        counting = psutil.Process(int(wait_for(lambda: stuck.exists() and stuck.read_text())))
        pids = {nanny.pid for nanny in workers.workers.values()}
        (victim,) = (parent for parent in counting.parents() if parent.pid in pids)
        victim.kill()
        assert campaign.result(120) == 0

    fronts = [record.findings.front for record in read_records(tmp_path / "out")]
    assert fronts == [((1, 0), (2, 1), (4, 3), (8, 6))] * 2


def test_a_scheduler_that_does_not_answer_is_one_clear_error(problem_file, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        plan, instances = Plan(seeds=1, time_limit=1), [own_instance(problem_file)]
        with pytest.raises(UnavailableError, match="no Dask scheduler answers"):
            run_campaign(plan, instances, tmp_path, scheduler=address)
