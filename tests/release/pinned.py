"""What the first release offered: its problems, runs, names and flags.

This file uses only that release's interface. Run under it, `python pinned.py` writes `stored/`,
which is never written again: a later release adds a folder of its own.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import xor_smoo
from xor_smoo import Constraint, Count, Digit, Factor, Formula, Linear, Parity, Problem, Row

STORED = Path(__file__).parent / "stored"

DOCUMENTED = [
    "baselines.metrics.hypervolume",
    "baselines.run.BaselineRun",
    "baselines.run.run_baseline",
    "baselines.scale.normalise",
    "baselines.scale.ranges",
    "experiments.campaign.rescoring.rescore",
]
COMMANDS = {"xor-smoo": "xor_smoo.cli.main", "xor-smoo-experiments": "experiments.cli"}
COMPARE = ["--solvers", "certified,progressive,nsga2-binary", "--seeds", "1", "--time-limit", "8"]

RUNS = {
    "certified": ("gates", {"work_limit": 3}),
    "paper": ("gates", {"method": "paper", "backend": "cryptominisat", "work_limit": 3}),
    "progressive": (
        "gates",
        {"method": "progressive", "backend": "cryptominisat", "work_limit": 5},
    ),
    "untidy": ("untidy", {"time_limit": 30}),
}
"""Each stored run's problem and options. The release's proof for "untidy" is false."""


def gates():
    """Each of three decisions doubles a count. The front is (1, 0), (2, 1), (4, 3) and (8, 6)."""
    formula = Formula(3, 6, (4, 5, 6), ((1, -4), (2, -5), (3, -6)))
    return Problem("abc", [Count("ways", formula), Linear("cost", [1, 2, 3])])


def untidy():
    """Zero coefficients and repeated variables. The front is (1, 0), (4, 1) and (8, 2)."""
    clauses = ((1, -3), (1, -4), (2, -5), (2, -6), (2, -7))
    formula = Formula(2, 7, (3, 4, 5, 6, 7), clauses, rows=(Row(((5, 0), (6, 0), (7, 0)), 0, 0),))
    objectives = [Count("ways", formula), Linear("cost", [1, 2])]
    return Problem("ab", objectives, [Constraint([1, 1], at_most=1)])


def every_part():
    formula = Formula(
        2,
        6,
        (3, 4, 5),
        ((1, 3, 3), (2, -2), (4, -6)),
        (Parity((3, 4, 4, 5), True),),
        (Row(((3, 2), (3, -1), (4, 0), (6, 5)), 1, None, -2),),
    )
    factors = (Factor((Digit((3, 4), 3),), (0.1, 2, 0.25)), Factor.over((1,), (1, 0.5)))
    return Problem(
        ["dike", "écluse"],
        [Count("safe", formula, factors, increasing=True), Linear("gain", [0.1, -3], "max")],
        [Constraint([0, 2.5], at_least=0, at_most=7), Constraint([1 / 3, 0.1 * 3], at_most=1)],
    )


def from_docplex():
    from docplex.mp.model import Model

    model = Model()
    x, y, z = (model.binary_var_list(3) for _ in range(3))
    for i in range(3):
        model.add(z[i] <= x[i])
        model.add_indicator(z[i], y[i] == 1)
    model.add(0.5 * z[0] + 0.25 * z[1] + z[2] >= 0.75)
    model.add_range(1, model.sum(y), 2)
    model.add_equivalence(z[0], y[1] + y[2] == 1)
    model.add(y[0] + y[1] == y[2] + z[2])
    chances = dict(zip(y, (0.9, 0.5, 1 / 3), strict=True))
    count = xor_smoo.count_from_docplex("f", model, decisions=x, counted=y, probabilities=chances)
    return Problem("abc", [count])


def fingerprints():
    """A checkpoint or a record is reused only if its problem keeps its fingerprint."""
    from experiments.campaign.instances import load_instance

    problems = {make.__name__: make() for make in (gates, untidy, every_part, from_docplex)}
    problems |= {name: load_instance(name, None).problem for name in ("helsinki", "ulysses7")}
    for path in sorted((STORED / "problems").iterdir()):
        problems[f"problems/{path.name}"] = xor_smoo.read_problem(path)
    return {name: problem.fingerprint for name, problem in problems.items()}


def holds(whole, part):
    """Tell whether a JSON value has all of `part`, and at most new keys besides.

    A format's version may have risen.
    """
    if isinstance(part, dict):
        keys = part.keys() - {"format"}
        return all(key in whole and holds(whole[key], part[key]) for key in keys)
    if isinstance(part, list):
        return len(whole) == len(part) and all(map(holds, whole, part))
    return whole == part


def resolve(dotted):
    module, _, name = dotted.rpartition(".")
    return getattr(import_module(module), name)


def parameters(function):
    """Describe each parameter as [name, kind, default], with None for a required one."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def describe(item):
    if not inspect.isclass(item):
        return {"calls": {"": parameters(item)}, "attributes": [], "bases": []}
    attributes = {name for name in dir(item) if not name.startswith("_")}
    methods = (name for name in sorted(attributes) if inspect.isfunction(getattr(item, name)))
    calls = {name: parameters(getattr(item, name)) for name in methods}
    if dataclasses.is_dataclass(item):
        calls[""] = parameters(item)
        attributes |= {field.name for field in dataclasses.fields(item)}
    bases = [base.__name__ for base in item.__mro__[1:] if issubclass(base, Exception)]
    return {"calls": calls, "attributes": sorted(attributes), "bases": bases}


def flags(module):
    """Describe each subcommand's arguments, in order, and options."""
    from typer.main import get_command

    return {
        name: [
            {
                "names": p.opts if p.param_type_name == "option" else [],
                "required": p.required,
                "default": None if p.default is None else str(p.default),
                "switch": getattr(p, "is_flag", False),
                "repeats": p.multiple or p.nargs != 1,
                "choices": _choices(get_type_hints(command.callback)[p.name]),
            }
            for p in command.params
        ]
        for name, command in get_command(import_module(module).app).commands.items()
    }


def _choices(annotation):
    if isinstance(annotation, str):
        return [annotation]
    if isinstance(annotation, EnumType):
        return [member.value for member in annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def write(path, items):
    lines = (f" {json.dumps(key)}: {json.dumps(item)}" for key, item in items.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def write_interface(folder):
    names = [*(f"xor_smoo.{name}" for name in xor_smoo.__all__), *DOCUMENTED]
    write(folder / "names.json", {name: describe(resolve(name)) for name in names})
    write(
        folder / "flags.json",
        {f"{tool} {name}": f for tool, app in COMMANDS.items() for name, f in flags(app).items()},
    )


def main():
    for make in (gates, every_part):
        xor_smoo.write_problem(make(), STORED / "problems" / make.__name__)
    for name, (problem, options) in RUNS.items():
        folder = STORED / "runs" / name
        checkpoint = folder / "checkpoint.json"
        xor_smoo.solve(globals()[problem](), workers=1, checkpoint=checkpoint, **options).save(
            folder
        )
        (folder / "front.png").unlink()
    compare = ["compare", STORED / "problems" / "gates", "--out", STORED / "campaign", *COMPARE]
    subprocess.run([sys.executable, "-m", "experiments.cli", *compare, "--jobs", "1"], check=True)
    for path in sorted((STORED / "campaign").rglob("*"), reverse=True):
        if "records" not in path.parts:
            path.rmdir() if path.is_dir() else path.unlink()
    write_interface(STORED)
    write(STORED / "fingerprints.json", fingerprints())


if __name__ == "__main__":
    main()
