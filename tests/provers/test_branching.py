from dataclasses import replace
from random import Random

import truth
from hardening import random_hardening

from experiments.planning.families import generate
from xor_smoo.frontier.front import oriented
from xor_smoo.frontier.geometry import inside
from xor_smoo.model.problem import Problem
from xor_smoo.model.settings import Settings, Tuning
from xor_smoo.provers.branching.nogoods import Nogoods
from xor_smoo.provers.branching.prover import attempt
from xor_smoo.provers.branching.tree import Tree
from xor_smoo.provers.target import Target
from xor_smoo.runtime.context import Context
from xor_smoo.structure.monotonicity import helpful_literals


def test_trees_that_take_turns_and_share_nogoods_decide_their_boxes():
    verdicts = []
    for seed in range(80):
        rng = Random(seed)
        problem = truth.random_problem(rng, 5, truth.ALL[1:])
        if seed % 2:
            objectives = [random_hardening(rng, 3, 3, 1), truth.random_linear(rng, 3)]
            problem = Problem(range(3), objectives)
        gains = [oriented(problem, values) for values in truth.all_values(problem).values()]
        context, nogoods = Context(problem, Settings(work_limit=1)), Nogoods()
        choices = [
            [None, *(g[i] * rng.choice((0.999, 1.001)) for g in gains)]
            for i in range(len(problem.objectives))
        ]
        trees = [Tree(context, tuple(map(rng.choice, choices)), nogoods) for _ in range(6)]
        while trees:
            verdict, _ = (tree := trees.pop(0)).search(context.meter(3.5e-4))
            verdicts.append(verdict)
            if verdict == "unknown":
                trees.append(tree)
            else:
                assert any(inside(g, tree.box) for g in gains) == (verdict == "sat"), seed
    assert min(map(verdicts.count, ("sat", "unsat", "unknown"))) > 50


def test_short_jobs_add_up_to_a_proof():
    context = Context(problem := generate("power", 12, 1), Settings(work_limit=1))
    entries = context.score_many(truth.decisions(len(problem.decisions)), context.common)
    best = max(entry.gains for entry in entries if entry.gains[1] >= -6)
    target = Target((best[0] * 0.9999, -6), 1e-4, 0.0, [entry.gains for entry in entries])
    tries = (attempt(context, target, 5e-4) for _ in range(2000))
    jobs, result = next((k, result) for k, result in enumerate(tries) if result.refuted)
    assert jobs > 1
    assert not any(inside(entry.gains, box) for entry in entries for box in result.refuted)


def test_no_node_is_opened_where_the_count_is_only_sampled():
    context = Context(generate("grid", 3, 1), Settings(tuning=Tuning(counter="sampling")))
    result = attempt(context, Target((1.0, 0), 1.0, 0.0, [(0.1, 0)]), 1)
    assert (result.stuck, result.tallies) == (True, {})


def test_monotonicity_is_found_under_any_numbering():
    count = generate("tree", 12, 1).objectives[0]
    formula = count.formula
    last = max(formula.counted)

    def rename(literal):
        v = abs(literal)
        return literal if v <= last else (formula.variables + last + 1 - v) * (literal // v)

    backwards = replace(count, formula=formula.renamed(rename, 12, formula.variables))
    assert helpful_literals(backwards) == helpful_literals(count) == set(range(1, 13))
