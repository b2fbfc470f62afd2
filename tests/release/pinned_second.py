"""What the second release added: networks, format 2 problems, prices and benchmark lines.

This file uses only that release's interface. Run under it, `python pinned_second.py` writes
`second/`, which is never written again: a later release adds a folder of its own.
"""

import json
import subprocess
import sys
from pathlib import Path

import pinned

import xor_smoo
from xor_smoo import ChanceConstraint, Constraint, Count, Factor, Formula, Linear, Problem

STORED = Path(__file__).parent / "second"
LINKS, NODES = STORED / "tables" / "links.csv", STORED / "tables" / "nodes.csv"

RUNS = {
    "town": ("town", {"work_limit": 4, "tuning": xor_smoo.Tuning(counter="sampling")}),
    "pumps": ("pumps", {"time_limit": 30}),
}
"""Each stored run's problem and options. The first is cut short, with sampled scores."""


def town():
    return xor_smoo.network_problem(LINKS, NODES)


def trip():
    return xor_smoo.network_problem(LINKS, source="Dam", target="Farm", budget=60)


def pumps():
    """All that format 2 added: a minimised count, rewards and a chance constraint."""
    coins = tuple(Factor.over((v,), (1 - p, p)) for v, p in ((4, 0.9), (5, 0.8), (6, 0.5)))
    gates = ((-7, 1), (-7, 4), (-8, 2), (-8, 5), (-9, 3), (-9, 6))
    works = Count("works", Formula(3, 9, (4, 5, 6), (*gates, (7, 8, 9))), coins)
    forced = ((-1, -4, 7), (-2, -5, 8), (-3, -6, 9))
    idle = Count(
        "idle",
        Formula(3, 9, (4, 5, 6), forced),
        coins,
        sense="min",
        rewards=((-7, 3), (-8, 2), (-9, 1)),
    )
    constraints = [ChanceConstraint(works, at_least=0.8), Constraint([1, 1, 1], at_most=2)]
    return Problem(["well", "river", "tank"], [idle, Linear("cost", [5, 3, 1])], constraints)


def fingerprints():
    problems = {make.__name__: make() for make in (town, trip, pumps)}
    for path in sorted((STORED / "problems").iterdir()):
        problems[f"problems/{path.name}"] = xor_smoo.read_problem(path)
    return {name: problem.fingerprint for name, problem in problems.items()}


def main():
    from experiments.campaign.instances import own_instance
    from experiments.campaign.plan import Plan
    from experiments.campaign.runner import run_campaign

    for make in (town, pumps):
        xor_smoo.write_problem(make(), STORED / "problems" / make.__name__)
    for name, (problem, options) in RUNS.items():
        folder = STORED / "runs" / name
        checkpoint = folder / "checkpoint.json"
        result = xor_smoo.solve(globals()[problem](), workers=1, checkpoint=checkpoint, **options)
        result.save(folder)
    network = ["network", LINKS, "--nodes", NODES, "--out", STORED / "runs" / "network"]
    subprocess.run([sys.executable, "-m", "xor_smoo.cli", *network], check=True)
    plan = Plan(
        seeds=1, time_limit=5, solvers=("certified", "nsga2-binary"), evaluation_seconds="measured"
    )
    run_campaign(plan, [own_instance(STORED / "problems" / "pumps")], STORED / "campaign")
    for picture in STORED.rglob("*.png"):
        picture.unlink()
    lines = (STORED.parents[2] / "results" / "benchmark.jsonl").read_text().splitlines(True)
    first_of_each = {json.loads(line)["section"]: line for line in reversed(lines)}
    (STORED / "benchmark.jsonl").write_text("".join(first_of_each.values()))
    pinned.write_interface(STORED)
    pinned.write(STORED / "fingerprints.json", fingerprints())


if __name__ == "__main__":
    main()
