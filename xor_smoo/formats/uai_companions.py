"""The files that go with a UAI model: its evidence, and its marginal MAP query."""

import logging
from pathlib import Path
from typing import Literal

from xor_smoo.errors import InputError
from xor_smoo.formats.text import COMPRESSED, plain_name, read_text
from xor_smoo.formats.tokens import integers
from xor_smoo.formats.uai_syntax import Uai, Words, no_such_variable

_log = logging.getLogger(__name__)

_ONE_SAMPLE = "a file with several samples is not supported"


def companion(path: Path, kind: Literal["evid", "query"]) -> Path | None:
    """Find the file that goes with a model by its name."""
    model = plain_name(path)
    stems = (model, path.name, Path(model).stem)
    names = (f"{stem}.{kind}{suffix}" for stem in stems for suffix in ("", *COMPRESSED))
    return next(filter(Path.is_file, map(path.with_name, names)), None)


def read_query(path: Path, model: Uai) -> list[int]:
    """Read the variables to maximise over. The file holds their number, and then them."""
    words = Words(read_text(path), path)
    variables: dict[int, None] = {}
    for _ in range(words.whole("the number of query variables")):
        variable = words.whole("a query variable")
        if variable >= len(model.sizes):
            raise words.error(no_such_variable(variable, model.sizes))
        if variable in variables:
            raise words.error(f"variable {variable} is listed twice")
        variables[variable] = None
    if next(words.rest, None) is not None:
        raise words.error(f"more variables follow than the {len(variables)} announced")
    return list(variables)


def read_evidence(path: Path, model: Uai) -> dict[int, int]:
    """Read the observed state of each observed variable.

    The file holds the number of observations and then their pairs. In the older layout the number
    of samples, which must be 1, comes first; that makes the number of words even.
    """
    words = Words(read_text(path), path)
    numbers = []
    for word in words.rest:
        numbers.append((integers([word], path, words.line)[0], words.line))
        if len(numbers) > 2 * len(model.sizes) + 2:
            raise words.error(f"more observations than the model has variables; {_ONE_SAMPLE}")
    if len(numbers) % 2 == 0 and numbers and numbers[0][0] == 1:
        del numbers[0]
    (announced, line), *pairs = numbers or [(0, 1)]
    if announced == 0:
        if pairs:
            _log.warning("%s: it announces 0 observations, so the rest of it is ignored", path)
        return {}
    if len(pairs) != 2 * announced:
        cause = f"{announced} observations need {2 * announced} numbers, but {len(pairs)} follow"
        raise InputError(f"{cause}; {_ONE_SAMPLE}", path, line)
    evidence: dict[int, int] = {}
    for (variable, line), (state, _) in zip(pairs[::2], pairs[1::2], strict=True):
        if not 0 <= variable < len(model.sizes):
            raise InputError(no_such_variable(variable, model.sizes), path, line)
        if not 0 <= state < model.sizes[variable]:
            last = model.sizes[variable] - 1
            raise InputError(f"variable {variable} has states 0 to {last}, not {state}", path, line)
        if variable in evidence:
            raise InputError(f"variable {variable} is observed twice", path, line)
        evidence[variable] = state
    return evidence
