"""What hashed queries can state: counts that must be large."""

from xor_smoo.errors import InputError
from xor_smoo.model.problem import Problem


def beyond_the_paper(problem: Problem) -> str | None:
    """Say why a problem does not reduce to the paper's form, if it does not. Rewards do."""
    for count in problem.counts.values():
        if count.opaque or count.risk != "mean":
            return (
                f"objective {count.name!r} is not the count of its formula, which is all that a "
                "hashed query sees"
            )
        if count.sense == "min":
            return (
                f"objective {count.name!r} is a minimised count, and a hashed query can only "
                "ask for a count to be large"
            )
    for count, _ in problem.requirements.values():
        return (
            f"the constraint on {count.name!r} limits a count, which must be met surely, and a "
            "hashed query tells a count only to within a few powers of two"
        )
    return None


def require_paper_form(problem: Problem, what: str) -> None:
    if reason := beyond_the_paper(problem):
        raise InputError(f"{what} cannot take this problem: {reason}; use the certified method")
