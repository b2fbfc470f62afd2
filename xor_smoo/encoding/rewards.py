"""An expectation as one weighted count."""

from dataclasses import replace

from xor_smoo.errors import InputError
from xor_smoo.model.factor import Digit, Factor
from xor_smoo.model.objectives import Count


def with_selector(count: Count) -> Count:
    """Return a count with the same values and no rewards.

    A new counted variable selects one term: it has that term's reward as its weight, and requires
    its literal. Existential variables may differ between terms, as each is its own projected count.
    """
    if count.risk != "mean":
        raise InputError(
            f"{count.name!r} is a tail risk ({count.risk}), which is not a model count; "
            'use the method "certified" and the counter "auto"'
        )
    if not count.rewards:
        return count
    formula, terms = count.formula, len(count.rewards)
    top = formula.variables + max((terms - 1).bit_length(), 1)
    selector = Digit(tuple(range(formula.variables + 1, top + 1)), terms)
    required = (
        (literal, *(-bit for bit in selector.cube(term)))
        for term, (literal, _) in enumerate(count.rewards)
    )
    formula = replace(
        formula,
        variables=top,
        counted=(*formula.counted, *selector.bits),
        clauses=(*formula.clauses, *required),
    )
    rewards = Factor((selector,), tuple(reward for _, reward in count.rewards))
    return replace(count, formula=formula, factors=(*count.factors, rewards), rewards=())
