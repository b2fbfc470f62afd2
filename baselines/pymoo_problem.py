"""Any Problem as a pymoo problem, for use with pymoo's own `minimize`."""

# mypy: disable-error-code="misc"
# pymoo ships no types, so its base classes are Any.

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from pymoo.core.problem import Problem as Base

from baselines.chances import shortfall
from baselines.operators import ConstraintRepair
from baselines.settings import Genes
from baselines.space import Space, as_bits
from xor_smoo.counting.select import counter_for
from xor_smoo.model.problem import Problem, require_problem
from xor_smoo.model.protocols import Accuracy, Decision
from xor_smoo.model.settings import CounterName, Tuning, read_seed
from xor_smoo.model.values import Score, Value

_LARGEST = 10**150  # so that pymoo's squared distances stay finite


class PymooProblem(Base):
    """A problem with one variable in [0, 1] for each decision, which is taken if it is above 1/2.

    pymoo minimises, so `F` holds each objective in its own units, negated if it is maximised.
    If the problem has constraints, `G` is 0 for a plan that meets them all, and else positive.
    Where a counter estimates, it is asked for one rough score of each plan, on one common sample.

    Parameters
    ----------
    problem
        The problem.
    counter
        What scores the counts.
    genes
        "relevant" leaves out the decisions that are never worth taking.
    seed
        Seeds the counter's estimates.

    Attributes
    ----------
    repair
        An operator that makes plans meet the linear constraints. Pass it to the algorithm.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        counter: CounterName = "auto",
        genes: Genes = "all",
        seed: int | None = 0,
    ) -> None:
        require_problem(problem)
        self.problem, self._space = problem, Space.of(problem, genes)
        name = Tuning(counter=counter).counter
        self._counters = {i: counter_for(count, name) for i, count in problem.all_counts.items()}
        self._accuracy = Accuracy(rough=True, seed=read_seed(seed))
        self._scores: dict[Decision, dict[int, Score]] = {}
        self.repair = ConstraintRepair(self._space, lambda: 0)
        super().__init__(
            n_var=self._space.genes,
            n_obj=len(problem.objectives),
            n_ieq_constr=int(self._space.constrained),
            xl=0,
            xu=1,
        )

    def selected(self, x: ArrayLike) -> tuple[str, ...]:
        """Return the names of the decisions that one of pymoo's solutions takes."""
        (decision,) = self._space.decisions(as_bits(np.atleast_2d(x)))
        return tuple(self.problem.selected(decision))

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        """Share the counters with the copies that pymoo makes: some hold a process."""
        return self

    def _evaluate(self, x: Any, out: dict[str, Any], *_: Any, **__: Any) -> None:
        problem, genomes = self.problem, as_bits(x)
        decisions = self._space.decisions(genomes)
        unseen = [decision for decision in dict.fromkeys(decisions) if decision not in self._scores]
        columns = {i: c.count_many(unseen, self._accuracy) for i, c in self._counters.items()}
        for row, decision in enumerate(unseen):
            self._scores[decision] = {i: column[row] for i, column in columns.items()}
        out["F"] = np.array([self._losses(decision) for decision in decisions])
        if self.n_ieq_constr:
            checks = (tuple(self._scores[d][i] for i in problem.requirements) for d in decisions)
            missed = [shortfall(problem, each) for each in checks]
            out["G"] = self._space.violation(genomes) + missed

    def _losses(self, decision: Decision) -> list[float]:
        values: dict[int, Value] = {i: score.value for i, score in self._scores[decision].items()}
        values |= {i: linear.value(decision) for i, linear in self.problem.linears.items()}
        return [
            float(min(max(values[i], -_LARGEST), _LARGEST)) * (-1 if o.sense == "max" else 1)
            for i, o in enumerate(self.problem.objectives)
        ]
