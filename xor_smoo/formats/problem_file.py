"""Reading a problem: a problem.toml, or one DIMACS, Max#SAT, SDIMACS or UAI file."""

from os import PathLike
from pathlib import Path

from xor_smoo.formats.dimacs import dimacs_count
from xor_smoo.formats.dimacs_syntax import parse_dimacs
from xor_smoo.formats.kinds import exists, kind_of
from xor_smoo.formats.limits import DECISIONS
from xor_smoo.formats.sdimacs import without_prefix
from xor_smoo.formats.text import read_text
from xor_smoo.formats.uai import marginal_map
from xor_smoo.formats.uai_companions import companion, read_evidence, read_query
from xor_smoo.formats.uai_syntax import parse_uai
from xor_smoo.model.arguments import file_path
from xor_smoo.model.problem import Problem


def read_problem(path: str | PathLike[str]) -> Problem:
    """Read a problem from a file, whose kind is told by its extension or else its content.

    Parameters
    ----------
    path
        A problem.toml, or the folder that holds one; or a Max#SAT or exist-random SDIMACS file, or
        a UAI model beside its .query file, whose decisions are named by their numbers; or a plain
        DIMACS or UAI file, which gives a problem with one count and no decisions.

    Raises
    ------
    InputError
        A file is missing or wrong. The message names the file, the line and the cause.
    TooLargeError
        A file is over one of the stated limits.
    """
    path = file_path(path, "path")
    if exists(path / "problem.toml"):
        path /= "problem.toml"
    text = read_text(path)
    match kind_of(path, text):
        case "toml":
            from xor_smoo.formats.problem_toml import toml_problem  # only this needs pydantic

            # Names are kept, so here a guess at a legacy encoding would not be harmless.
            return toml_problem(text if text.isascii() else read_text(path, strict=True), path)
        case "uai":
            return _uai_problem(text, path)
        case "dimacs":
            return _dimacs_problem(text, path)


def _uai_problem(text: str, path: Path) -> Problem:
    model = parse_uai(text, path)
    observed, asked = companion(path, "evid"), companion(path, "query")
    evidence = read_evidence(observed, model) if observed else {}
    return marginal_map(model, evidence, read_query(asked, model) if asked else ())


def _dimacs_problem(text: str, path: Path) -> Problem:
    file, name = parse_dimacs(text, path), "count"
    if file.prefix:
        file, name = without_prefix(file), "probability"
    decisions = sorted(set(file.maximised or ()))
    DECISIONS.check(len(decisions), path)
    return Problem([str(v) for v in decisions], [dimacs_count(name, file, decisions)])
