"""Deciding rows over the extensive form's decisions and votes."""

from collections.abc import Callable, Sequence

from pysat.solvers import Cadical195

from xor_smoo.encoding.cnf import to_cnf
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.protocols import Decision
from xor_smoo.model.result import Verdict
from xor_smoo.provers.benders.extensive_form import ExtensiveForm

_CONFLICTS = 1000  # between looks at the clock
_SECONDS_PER_CONFLICT = 1e-4
_MOST_STALE_VARIABLES = 200_000  # of rows that earlier questions left behind


class ExtensiveSolver:
    """One SAT solver for all questions, so that what it learns about the copies lasts."""

    def __init__(self, decisions: int, form: ExtensiveForm) -> None:
        self._decisions, self._form = decisions, form
        self._guards: dict[Row, int] = {}
        self._solver, self._top = self._fresh(), form.top

    def decide(
        self, rows: Sequence[Row], go_on: Callable[[float], bool]
    ) -> tuple[Verdict, Decision | None]:
        if self._top > self._form.top + _MOST_STALE_VARIABLES:
            self._solver, self._top, self._guards = self._fresh(), self._form.top, {}
        guards = [self._guard(row) for row in rows]
        while True:
            self._solver.conf_budget(_CONFLICTS)
            holds = self._solver.solve_limited(guards)
            if holds:
                true = set(self._solver.get_model()[: self._decisions])
                return "sat", bytes(v in true for v in range(1, self._decisions + 1))
            if holds is not None:
                return "unsat", None
            if not go_on(_CONFLICTS * _SECONDS_PER_CONFLICT):
                return "unknown", None

    def _fresh(self) -> Cadical195:
        return Cadical195(bootstrap_with=self._form.clauses)

    def _guard(self, row: Row) -> int:
        """Return a variable that makes a row hold."""
        if row not in self._guards:
            self._guards[row] = guard = self._top + 1
            guarded = Row(row.terms, row.lower, row.upper, guard)
            encoded = to_cnf(Formula(0, guard, (), rows=(guarded,)))
            self._solver.append_formula(encoded.clauses)
            self._top = encoded.variables
        return self._guards[row]
