"""The scheduler's one rule, on tasks whose payoffs are known, and its report on a real run."""

from collections import Counter
from contextlib import suppress

import pytest

from experiments.planning.families import generate
from xor_smoo import solve
from xor_smoo.frontier.certificate import Certificate
from xor_smoo.model.settings import Settings
from xor_smoo.runtime.accounts import Account
from xor_smoo.runtime.run import Findings, Run, Stop
from xor_smoo.runtime.scheduler import Scheduler
from xor_smoo.runtime.tasks import Payoff, Task, Turn

pytestmark = pytest.mark.usefixtures("inline")


class Steady(Task):
    """Always has the same payoff, and counts its turns on each worker."""

    def __init__(self, name, payoff, seconds=0.1, stateful=False):
        self.name, self.stateful, self.payoff, self.seconds = name, stateful, payoff, seconds
        self.workers = Counter()

    def next_turn(self):
        return Turn(id, self.absorb, self.seconds)

    def absorb(self, worker, seconds):
        self.workers[worker] += 1
        return self.payoff


def schedule(tasks, workers=2):
    problem, settings = generate("lookouts", 4), Settings(work_limit=600, workers=workers)
    run = Run(problem, settings, Findings(Certificate(problem, settings.delta)))
    scheduler = Scheduler(run, tasks)
    with suppress(Stop):
        while True:
            if not scheduler.fill():
                run.wait()
    return {summary.name: summary for summary in scheduler.summary()}


def test_time_goes_to_what_gains_and_nothing_starves():
    payoffs = {"fast": Payoff(0.1, plans=2), "slow": Payoff(1e-4), "stalled": Payoff(stalled=True)}
    fast, slow, stalled = schedule([Steady(*pair) for pair in payoffs.items()]).values()
    assert fast.jobs > 3 * slow.jobs > 9 * stalled.jobs > 45
    assert (fast.jobs + slow.jobs + stalled.jobs, fast.plans) == (600, 2 * fast.jobs)


def test_a_weighty_task_without_work_changes_no_share():
    class Idle(Steady):
        weight = 12.0

        def next_turn(self):
            return None

    def rivals():
        return [Steady("fast", Payoff(0.1)), Steady("stalled", Payoff(stalled=True))]

    alone, beside = schedule(rivals()), schedule([Idle("idle", Payoff()), *rivals()])
    assert beside["stalled"].jobs == alone["stalled"].jobs < alone["fast"].jobs / 10


def test_a_large_first_gain_is_soon_forgotten():
    class Flash(Steady):
        def absorb(self, worker, seconds):
            later = super().absorb(worker, seconds)
            return Payoff(1e20) if self.workers.total() == 1 else later

    flash, steady = schedule([Flash("flash", Payoff(1e-9)), Steady("steady", Payoff(0.1))]).values()
    assert steady.jobs > 5 * flash.jobs


def test_an_opening_gain_does_not_grow_in_worth_as_the_run_goes_on():
    account = Account(weight=1.0)
    account.record(Payoff(0.9), 0.3, 0.3, horizon=2.0)
    for horizon in (4.0, 6.0, 8.0):
        account.record(Payoff(1e-4), 0.3, 0.3, horizon)
    steady = Account(weight=1.0)
    steady.record(Payoff(0.02), 0.3, 0.3, horizon=8.0)
    assert steady.priority(8.0) > 2.5 * account.priority(8.0)


def test_a_task_keeps_its_priority_through_a_pass_twice_as_long_as_its_last():
    account, priorities = Account(weight=1.0), []
    for payoff in [Payoff()] * 4 + [Payoff(0.4)] + [Payoff()] * 20:
        account.record(payoff, 0.3, 0.3, horizon=10.0)
        priorities.append(account.priority(10.0))
    assert priorities[4] == priorities[14] > priorities[-1]


def test_equal_tasks_get_equal_time_however_long_their_turns():
    short, long = schedule([Steady("a", Payoff(1), 0.1), Steady("b", Payoff(1), 0.5)]).values()
    assert short.jobs / long.jobs == pytest.approx(5, rel=0.1)


def test_tasks_with_state_stay_on_one_worker_each_and_spread_out():
    settled = [Steady(name, Payoff(0.1), stateful=True) for name in "abc"]
    free = Steady("free", Payoff(0.1))
    schedule([*settled, free], workers=4)
    assert [len(task.workers) for task in settled] == [1, 1, 1]
    assert len({worker for task in settled for worker in task.workers}) == 3


def test_an_urgent_task_goes_first_and_a_retired_one_never():
    class Urgent(Steady):
        urgent = True

    retired = Steady("retired", Payoff(1))
    retired.retired = True
    tasks = [retired, Steady("fast", Payoff(1)), Urgent("urgent", Payoff(stalled=True))]
    assert list(schedule(tasks)) == ["urgent"]


def test_a_result_accounts_for_every_job_and_says_what_it_recognised():
    result = solve(generate("lookouts", 16), work_limit=25, workers=2)
    assert sum(task.jobs for task in result.tasks) == result.statistics["jobs"]
    assert sum(task.plans for task in result.tasks) >= len(result.front) > 2
    (summary,) = result.recognised.values()
    assert "independent events" in summary
    assert result.unused
    assert not set(result.unused) & {task.name for task in result.tasks if task.boxes}
    assert result.history[-1][1] == result.gamma


def test_tasks_of_one_name_never_share_a_worker():
    twins = [Steady("twin", Payoff(0.1), stateful=True) for _ in range(3)]
    others = [Steady(name, Payoff(0.1), stateful=True) for name in "ab"]
    schedule([*others, *twins], workers=3)
    assert len({worker for task in twins for worker in task.workers}) == 3


def test_twins_leave_a_worker_to_a_better_task_that_has_no_other():
    twins = [Steady("twin", Payoff(1e-3), stateful=True) for _ in range(2)]
    best = Steady("best", Payoff(1), stateful=True)
    twins[0].worker, twins[1].worker, best.worker = 0, 1, 0
    schedule([best, *twins])
    assert twins[0].workers.total() <= 2 < twins[1].workers.total()


def test_a_task_that_gives_up_at_once_soon_loses_its_share():
    """A stall counts for the time that was planned, however little of it was used."""
    hasty, patient = Account(1.0), Account(1.0)
    hasty.record(Payoff(stalled=True), seconds=0.01, planned=0.5, horizon=2)
    patient.record(Payoff(stalled=True), seconds=0.01, planned=0.01, horizon=2)
    assert hasty.priority(2) < patient.priority(2) / 2 > 0.4
