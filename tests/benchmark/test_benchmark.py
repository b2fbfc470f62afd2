"""The benchmark's bookkeeping and its arithmetic. Nothing here depends on a time."""

import math
from dataclasses import replace
from itertools import product

import pytest

from experiments.benchmark.command import MODULES
from experiments.benchmark.records import Records, markdown
from experiments.benchmark.referee import Referee
from experiments.benchmark.runner import narrowed, pending, run
from experiments.benchmark.suite import Case, Options, Section
from experiments.benchmark.trace import State, Trace, traced
from experiments.planning.families import generate
from experiments.planning.outages import Outages
from experiments.planning.rival import rival_plans
from xor_smoo import InputError, OutOfTimeError, network_problem
from xor_smoo.counting.evaluate import evaluate
from xor_smoo.model.settings import Settings

SECTIONS = [s for module in MODULES for s in module.sections()]


def test_saved_cases_are_not_run_again_unless_they_had_less_time(tmp_path):
    calls, said, file = [], [], tmp_path / "rows.jsonl"

    def fine(options):
        calls.append(options.cap)
        return [{"Name": "a", "Ratio": 1.5}, {"Name": "b", "Other": 12345.0}]

    def failing(options):
        raise OutOfTimeError("too slow")

    cases = [Case("bad", failing), Case("good", fine), Case("far", fine, ("cases/mmap/x",))]
    sections = [Section("demo", "Words.", cases)]
    for cap in (2, 2, 1, math.inf, 5):
        options, records = Options(tmp_path, cap), Records(file)
        left = pending(sections, options, records, said.append)
        assert run(left, options, records, said.append) == 1
    assert calls == [2, math.inf]
    assert "skipping far" in said[0]
    assert "uai-competitions" in said[0]
    assert said[1] == "demo: bad FAILED: too slow"
    assert list(markdown(sections, sections, Records(file)))[2:8] == [
        "Words.",
        "",
        "| Name | Ratio | Other |",
        "|---|---|---|",
        "| a | 1.5000 | – |",
        "| b | – | 12,345 |",
    ]
    file.write_text(file.read_text() + '{"format": 2}')
    with pytest.raises(InputError, match=r"jsonl:2: not a benchmark record"):
        Records(file)


def test_a_clone_can_run_the_generated_cases_and_names_the_rest(tmp_path):
    said = []
    left = {s.name: s.cases for s in pending(SECTIONS, Options(tmp_path), None, said.append)}
    assert all("(held out)" in case.name for case in left["generated"])
    for section in SECTIONS:
        assert len({case.name for case in section.cases}) == len(section.cases)
        for case in section.cases:
            assert case in left.get(section.name, ()) or any(case.name in line for line in said)
    chosen = narrowed(SECTIONS, ["grid-8*"])
    assert {case.name for s in chosen for case in s.cases} == {"grid-8", "grid-8 as a flow"}
    with pytest.raises(InputError, match="'grid-9'"):
        narrowed(SECTIONS, ["grid-9"])


def test_the_reference_files_are_where_the_cases_look(shared):
    assert pending(SECTIONS, Options(shared), None, pytest.fail) == SECTIONS


def test_the_referee_measures_up_to_where_greedy_is_near_its_best(tmp_path):
    rows = "from,to,cost,failure,failure_hardened\ns,a,1,1,0\ns,b,2,1,0\ns,c,4,1,0\ns,d,50,1,0\n"
    demands = "node,supply,demand\ns,1,0\na,0,300\nb,0,200\nc,0,100\nd,0,1\nz,0,400\n"
    files = tmp_path / "links.csv", tmp_path / "nodes.csv"
    for path, text in zip(files, (rows + "s,z,,1,\n", demands), strict=True):
        path.write_text(text)
    referee = Referee(network_problem(*files))
    # Greedy saves 300 from a cost of 1, and 500 from 3. At 7 it is within 1% of its best.
    greedy = 300 * 2 + 500 * 4
    assert referee.share([b"\1\0\0\0", b"\1\1\0\0", b"\1\1\1\1"]) == pytest.approx(1)
    assert referee.share([b"\0\1\0\0"]) == pytest.approx(200 * 5 / greedy)
    assert referee.share([]) == 0


def test_a_trace_shows_nothing_beyond_its_time_limit():
    problem = generate("lookouts", 4)
    trace = traced(problem, 600)
    last = trace.states[-1]
    assert (trace.at(6000), last.gamma) == (last, 1)
    assert [problem.linears[1].value(x) for x in last.decisions] == [cost for _, cost in last.front]

    states = [State(seconds, (), (), gamma) for seconds, gamma in ((0, None), (5.9, 3), (6.1, 2))]
    stopped = replace(trace.outcome, stopped="time_limit", settings=Settings(time_limit=10))
    row = Trace([*states, State(10.2, (), (), 1.5)], stopped, 0).row("x", {})
    assert [row[f"γ, {when}"] for when in ("6 s", "30 s", "end")] == ["3", "–", "1.5"]
    assert row["First point"] == "never"


def test_the_rival_scores_as_the_exact_counter_does_and_finds_the_best_plan():
    problem = generate("city", 12)
    network, budget = Outages.of(problem), 40
    plans = [x for x in map(bytes, product((0, 1), repeat=12)) if network.costs @ list(x) <= budget]
    [found] = rival_plans(network, [budget], seconds=0.2)
    exact = evaluate(problem, found.tobytes())[0].value
    assert network.losses(found[None], 2**18, seed=0)[0] == pytest.approx(exact, rel=0.02)
    assert exact <= 1.1 * min(evaluate(problem, plan)[0].value for plan in plans)
