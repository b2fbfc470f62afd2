"""Loss at equal budget: how good the plan is that a user with a given budget would get."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from experiments.benchmark import references
from experiments.benchmark.instances import Instance, from_file, from_tables, generated
from experiments.benchmark.suite import ABSENT, Options, Row, Section
from experiments.benchmark.trace import State, gamma_text, traced
from experiments.planning.families import FIRST_HELD_OUT
from experiments.planning.outages import Outages
from experiments.planning.rival import rival_plans
from experiments.planning.simulation import Simulation
from xor_smoo.model.protocols import Decision

SHARES = (0.02, 0.05, 0.1, 0.25)
"""The budgets, as shares of the full cost."""

_RIVAL_SECONDS, _SECONDS = 25.0, 60.0
_LINK_SCENARIOS = 2 * 10**8  # links times scenarios, on which a network's plans are rescored
_SCENARIOS = 2**20  # the same for a circuit


def sections() -> list[Section]:
    names = ("oberrhein", "manhattan", "ky4", "town-3000", "town-10000")
    networks = [*map(from_tables, names), generated("city", 1000, FIRST_HELD_OUT)]
    circuits = [
        from_file(f"cases/planning/{name}").case(partial(_against_known, known))
        for name, known in references.LEAST_FAILURES.items()
    ]
    return [
        Section(
            "budgets",
            "Our loss as a multiple of the rival's, at 2%, 5%, 10% and 25% of the full cost: the "
            "geometric mean, and in brackets the worst. We have two workers, and the rival one "
            f"core for {_RIVAL_SECONDS:g} s. All plans are rescored on the same fresh scenarios.",
            [replace(network, seconds=_SECONDS).case(_against_rival) for network in networks],
        ),
        Section(
            "circuits",
            "The probability of failure as a multiple of the least that is known at each budget.",
            circuits,
        ),
    ]


def best_within(state: State, budget: float, *, sign: int = 1) -> Decision | None:
    """Return the plan of a front that a user would pick, where `sign` is 1 for a loss."""
    within = [k for k, values in enumerate(state.front) if values[-1] <= budget]
    best = min(within, key=lambda k: sign * state.front[k][0], default=None)
    return None if best is None else state.decisions[best]


def mean_and_worst(ratios: Sequence[float]) -> str:
    return f"{statistics.geometric_mean(ratios):.3f} ({max(ratios):.3f})"


def _against_rival(instance: Instance, options: Options) -> list[Row]:
    problem = instance.load(options.inputs)
    network = Outages.of(problem)
    budgets = [share * network.costs.sum() for share in SHARES]
    trace = traced(problem, min(instance.seconds, options.cap))
    scenarios = _LINK_SCENARIOS // len(network.costs)
    rivals = np.array(rival_plans(network, budgets, min(_RIVAL_SECONDS, options.cap)))
    least = network.losses(rivals, scenarios, seed=1)

    def ratios(state: State | None) -> str:
        plans = [best_within(state, budget) for budget in budgets] if state else [None]
        if None in plans:
            return ABSENT
        taken = np.array([np.frombuffer(plan or b"", np.bool_) for plan in plans])
        return mean_and_worst((network.losses(taken, scenarios, seed=1) / least).tolist())

    return [
        {
            "Network": instance.name,
            "Links": f"{len(network.costs):,}",
            **{f"{mark} s": ratios(trace.at(mark)) for mark in (3, 10, 15, 60)},
            "γ, end": gamma_text(trace.outcome.gamma),
            "Worker memory": f"{trace.memory / 1e6:.0f} MB",
        }
    ]


def _against_known(known: dict[int, float], instance: Instance, options: Options) -> list[Row]:
    problem = instance.load(options.inputs)
    trace = traced(problem, min(10, options.cap))
    works = Simulation(problem.counts[0], _SCENARIOS, seed=1)
    plans = (best_within(trace.states[-1], budget, sign=-1) for budget in known)
    ratios = [
        (1 - (works(plan) if plan else 0)) / least
        for plan, least in zip(plans, known.values(), strict=True)
    ]
    return [
        {
            "Instance": instance.name,
            "Budgets": "; ".join(f"{budget:,}" for budget in known),
            "Ratios after 10 s": "; ".join(f"{ratio:.3f}" for ratio in ratios),
            "Mean (worst)": mean_and_worst(ratios),
        }
    ]
