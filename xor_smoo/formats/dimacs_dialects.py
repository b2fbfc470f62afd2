"""What a DIMACS file counts and weighs, where the dialects that it mixes must agree."""

import logging
from collections.abc import Collection, Iterable
from fractions import Fraction

from xor_smoo.errors import InputError
from xor_smoo.formats.dimacs_statements import MAXSAT, Dimacs
from xor_smoo.formats.tokens import Exact

_log = logging.getLogger(__name__)

_PROJECTIONS = ("c p show", "vp", "c ind")


def counted_variables(file: Dimacs, decisions: Collection[int]) -> tuple[int, ...]:
    """Return the counted variables. A decision has one value, so listing it changes no count."""

    def free(variables: Iterable[int]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(v for v in variables if v not in decisions))

    keywords = [keyword for keyword in _PROJECTIONS if keyword in file.lists]
    if not keywords:
        if "c p optshow" in file.lists:
            raise file.error("'c p optshow' needs the 'c p show' that it extends", "c p optshow")
        if "p" in file.dialect:
            raise file.error(f"'p {file.dialect}' needs a vp line of the counted variables", "p")
        return free(range(1, file.variables + 1))
    keyword, *others = keywords
    counted = free(file.lists[keyword])
    for other in others:
        if set(free(file.lists[other])) != set(counted):
            raise file.error(f"'{other}' and '{keyword}' list different variables; keep one", other)
    # Arjun keeps the task of its input, but its own list is the one that gives that count.
    from_arjun = file.lines.keys() & {"c must", "c p optshow"}
    unprojected = file.task in ("mc", "wmc") and not from_arjun
    if unprojected and len(counted) < len(everything := free(range(1, file.variables + 1))):
        cause = f"'c t {file.task}' counts every variable, but '{keyword}' lists only some"
        remedy = f"write 'c t p{file.task}' to count only those"
        if keyword != "c ind" or decisions:
            raise file.error(f"{cause}; {remedy}, or remove the list", "c t")
        _log.warning("%s: %s. All are counted, as in the competition; %s", file.path, cause, remedy)
        return everything
    # The counted variables determine those of 'c p optshow', so only their weights matter.
    weighed = (v for v in file.lists.get("c p optshow", ()) if {v, -v} & file.weights.keys())
    return free((*counted, *weighed))


def variable_weights(file: Dimacs, counted: Iterable[int]) -> dict[int, tuple[Exact, Exact]]:
    """Return each weighted variable's weights when false and when true."""
    if file.task in ("mc", "pmc") and any(weight != 1 for weight, _ in file.weights.values()):
        weighted = file.task.replace("mc", "wmc")
        cause = f"'c t {file.task}' asks for a count without weights, but the file has some"
        raise file.error(f"{cause}; write 'c t {weighted}', or remove them", "c t")
    if "w" in file.dialect and not file.weights:
        raise file.error(MAXSAT, "p")
    given = {literal: weight for literal, (weight, _) in file.weights.items()}
    weights = {
        v: (given.get(-v, max(0, 1 - given.get(v, 0))), given.get(v, max(0, 1 - given.get(-v, 0))))
        for v in map(abs, given)
    }
    if file.lines.keys() & {"w", "w -1"}:
        weights |= _implied_by_w_lines(file, counted)
    return weights


def _implied_by_w_lines(file: Dimacs, counted: Iterable[int]) -> dict[int, tuple[Exact, Exact]]:
    """Cachet's w lines weigh variables, and those of d4 and the 2020 competition weigh literals."""
    unweighted = set(file.lists.get("w -1", ()))
    for v in sorted(unweighted & file.weights.keys()):
        raise InputError(f"variable {v} also has the weight -1", file.path, file.weights[v][1])
    if "w" in file.dialect or any(literal < 0 for literal in file.weights):
        for literal, (_, line) in file.weights.items():
            if -literal not in file.weights:
                cause = f"counters differ on whether {-literal} now weighs 1 or 1 - w"
                raise InputError(f"{cause}; add the line 'w {-literal} WEIGHT 0'", file.path, line)
        return {}
    unlisted = [v for v in counted if v not in file.weights and v not in unweighted]
    if unlisted:
        message = "%s: as in Cachet, a variable with no w line, such as %d, has probability 1/2"
        _log.warning(message, file.path, unlisted[0])
    return dict.fromkeys(unlisted, (Fraction(1, 2), Fraction(1, 2)))
