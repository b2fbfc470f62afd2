"""Imports run one way, and the model stays free of solvers."""

import ast
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
LAYERS = [
    "xor_smoo.errors",
    "xor_smoo.versions",
    "xor_smoo.clock",
    "xor_smoo.work",
    "xor_smoo.resources",
    "xor_smoo.sat",
    "xor_smoo.jit",
    "xor_smoo.model",
    "xor_smoo.encoding",
    "xor_smoo.formats",
    "xor_smoo.structure",
    "xor_smoo.runtime.workers",
    "xor_smoo.oracles",
    "xor_smoo.counting",
    "xor_smoo.frontier",
    "xor_smoo.runtime",
    "xor_smoo.search",
    "xor_smoo.provers",
    "xor_smoo.methods",
    "xor_smoo.views",
    "xor_smoo.network",
    "xor_smoo.planning",
    "xor_smoo.report",
    "xor_smoo.result",
    "xor_smoo.api",
    "xor_smoo.__init__",
    "xor_smoo.cli",
    "baselines",
    "experiments",
    "scripts",
]


def layer(module):
    name = "xor_smoo.__init__" if module == "xor_smoo" else module
    return next((i for i, top in enumerate(LAYERS) if f"{name}.".startswith(f"{top}.")), None)


def imports():
    for package in ("xor_smoo", "baselines", "experiments", "scripts"):
        for path in (ROOT / package).rglob("*.py"):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                if isinstance(node, ast.Import):
                    yield from ((module, alias.name) for alias in node.names)
                elif isinstance(node, ast.ImportFrom):
                    assert node.level == 0, f"{module} has a relative import"
                    names = [f"{node.module}.{alias.name}" for alias in node.names]
                    yield from ((module, n if n in LAYERS else node.module) for n in names)


def test_no_module_imports_from_a_higher_layer():
    inner = [(module, used) for module, used in imports() if layer(used) is not None]
    assert len(inner) > 100
    assert [(module, used) for module, used in inner if layer(used) > layer(module)] == []


def test_the_model_needs_only_the_standard_library():
    used = {name.split(".")[0] for module, name in imports() if module.startswith("xor_smoo.model")}
    assert used - sys.stdlib_module_names == {"xor_smoo"}


def test_nothing_imports_pickle():
    used = {name for module, name in imports() if module != "xor_smoo.jit.cache"}  # as numba's does
    assert not {"pickle", "cloudpickle", "shelve", "joblib"} & used
