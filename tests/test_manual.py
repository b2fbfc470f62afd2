"""The code in the README and the tutorial runs, and the tutorial's answers are right."""

import math
import re
import shlex
import subprocess
import sys
from itertools import compress, product
from operator import ge
from pathlib import Path

import pytest

from experiments.planning.families import generate
from xor_smoo import Result

ROOT = Path(__file__).resolve().parents[1]
TUTORIAL = ROOT / "docs" / "tutorial.md"
NETWORK = ROOT / "docs" / "network.md"
PAGES = [TUTORIAL, NETWORK, ROOT / "README.md"]
PAGES += [ROOT / "docs" / f"{name}.md" for name in ("architecture", "query-model", "simulator")]


def blocks(page):
    """Return each fenced block as (its opening words, its text)."""
    return re.findall(r"^```(.*?)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def python(*words, cwd):
    ended = subprocess.run([sys.executable, *words], cwd=cwd, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr


def assert_lookouts_front(directory):
    """Compare with the tutorial's problem solved by enumeration."""

    def chance(built, odds):
        return sum(
            math.prod(p if c else 1 - p for p, c in zip(odds, clear, strict=True))
            for clear in product((0, 1), repeat=4)
            if sum(compress(clear, built)) >= 2
        )

    gains = {
        tuple(compress(("ridge", "lake", "mill", "pass"), built)): (
            round(chance(built, (0.9, 0.8, 0.7, 0.6)), 9),
            round(chance(built, (0.5, 0.7, 0.6, 0.9)), 9),
            -sum(compress((6, 4, 3, 5), built)),
        )
        for built in product((0, 1), repeat=4)
        if sum(built) <= 3
    }
    front = {
        plan: own
        for plan, own in gains.items()
        if not any(g != own and all(map(ge, g, own)) for g in gains.values())
    }
    found = {
        point.selected: (round(point.values[0], 9), round(point.values[1], 9), -point.values[2])
        for point in Result.load(directory).front
    }
    assert found == front


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_blocks_run_as_one_script(page, tmp_path):
    script = "\n".join(text for kind, text in blocks(page) if kind == "python")
    (tmp_path / "example.py").write_text(script, "utf-8")
    python("example.py", cwd=tmp_path)
    if page == TUTORIAL:
        assert_lookouts_front(tmp_path / "lookouts")


def follow(page, folder):
    """Write a page's files, and run its commands."""
    for kind, text in blocks(page):
        if name := kind.partition(" file=")[2]:
            (folder / name).write_text(text, "utf-8")
        elif name := kind.partition(" output=")[2]:
            assert (folder / name).read_text("utf-8") == text
        elif kind == "sh":
            for command, *words in map(shlex.split, text.splitlines()):
                assert command == "xor-smoo"
                python("-m", "xor_smoo.cli", *words, cwd=folder)


def test_the_tutorials_files_and_commands(tmp_path):
    follow(TUTORIAL, tmp_path)
    assert_lookouts_front(tmp_path / "from-files")


def test_the_valley_has_the_front_that_its_page_says(tmp_path):
    follow(NETWORK, tmp_path)
    result, text = Result.load(tmp_path / "valley"), NETWORK.read_text("utf-8")
    assert result.gamma == 1
    assert f"It has {len(result.front)} plans" in text
    rows = {f"| {p.values[1]} | {p.values[0]:.1f} | {len(p.selected)} |" for p in result.front}
    assert len(rows & set(text.splitlines())) == 5
    assert Result.load(tmp_path / "quakes").gamma == 1

    choosing = ROOT / "docs" / "choosing.md"
    follow(choosing, tmp_path)
    python("-c", dict(blocks(choosing))["python"], cwd=tmp_path)
    assert all("Clinic spur" in p.selected for p in Result.load(tmp_path / "what-if").front)


def test_the_rows_of_the_tiny_model_are_those_that_it_exports(capsys):
    (_, build), (_, shown), *_ = blocks(ROOT / "docs" / "query-model.md")
    exec(build, {})
    exported = " ".join(capsys.readouterr().out.split())
    assert all(row in exported for row in shown.splitlines())


def test_the_manuals_own_solvers_load():
    source = dict(blocks(ROOT / "docs" / "experiments.md"))["python file=mine.py"]
    exec(source, module := {})
    plans = list(module["random_chains"](generate("lookouts", 4), 1, 0))
    assert {len(plan) for plan in plans} == {1, 2, 3, 4}


@pytest.mark.parametrize("name", ["table-1", "table-2"])
def test_the_reproduction_shows_the_committed_tables(name):
    lines = (ROOT / "results" / "paper" / f"{name}.md").read_text("utf-8").splitlines()
    shown = (ROOT / "docs" / "reproduction.md").read_text("utf-8")
    assert "\n".join(line for line in lines if line.startswith("|")) in shown


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
