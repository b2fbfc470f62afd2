"""A search that compares plans on a few scenarios, and spends more only on those that lead."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from xor_smoo.methods.simulation.calls import Floats
from xor_smoo.methods.simulation.scoring import Indices, Scoring
from xor_smoo.model.protocols import Decision
from xor_smoo.runtime.run import Run
from xor_smoo.structure.rows import dense_rows

_FIRST_SCENARIOS = 32  # of a race. Each round doubles them, and halves the field
_MEMORY = 48  # scenarios that an earlier estimate of the same move counts as, at most
_MOST_STEPS = 80  # of a walk; with more decisions, each step takes several
_WORTHWHILE = 0.004  # the share by which a plan must promise to beat the front
_CONTENDERS, _RETRY = 16, 0.25  # the leaders that are raced at each step, and the share of the rest
_CLOSE, _NEARLY = 4, 0.7  # so many stay in a race while they have this share of the best merit
_FIELD = 12  # of the neighbours of one plan that are raced


class Racing:
    """Greedy walks by successive halving, and then the neighbours that promise to fill gaps."""

    def __init__(self, run: Run, scoring: Scoring) -> None:
        self._run, self._scoring, problem = run, scoring, run.problem
        self._counts, n = list(problem.counts), len(problem.decisions)
        self._rows, self._limits = dense_rows(problem.rows, n)
        self._sums = np.zeros((len(problem.objectives), n))
        for i, linear in problem.linears.items():
            self._sums[i] = np.array(linear.coefficients, float) * (
                1 if linear.sense == "max" else -1
            )
        shares = -self._sums / (np.abs(self._sums).sum(axis=1, keepdims=True) + 1e-300)
        loads = np.maximum(self._rows, 0).sum(axis=0) * (not problem.linears)
        self._prices = np.maximum(shares.sum(axis=0) + loads, 1e-9)
        self._effects = np.zeros((n, len(problem.objectives)))  # of taking each decision
        self._evidence = np.zeros(n)
        self._effects_at: dict[Decision, Floats] = {}
        self._rng = np.random.default_rng(run.settings.seed)

    def walk(self, plan: Decision, weights: Floats, *, upwards: bool) -> Decision:
        """Take the decisions that gain most for their price, or drop those that gain least."""
        sign, stride = 1 if upwards else -1, 1 + len(plan) // _MOST_STEPS
        while moves := dict(self._moves(plan, upwards)):
            units = self._units(plan)
            places = self._contenders(np.array(list(moves)), sign * weights / units)
            plans = [moves[place] for place in places.tolist()]

            def merits(
                gains: Floats, field: Indices, at: Indices = places, unit: Floats = units
            ) -> Floats:
                ratios: Floats = (gains[:, self._counts] / unit) @ weights / self._prices[at[field]]
                return ratios

            prior = sign * self._effects[places], self._evidence[places]
            gains, evidence, ranking = self._race(plan, plans, merits, prior)
            self._effects[places], self._evidence[places] = sign * gains, evidence
            self._effects_at[plan] = self._effects.copy()
            ranked = merits(gains[ranking], ranking)
            if upwards and ranked[0] <= 0:
                if len(places) == len(moves):
                    break
                self._evidence[:] = 0
                continue
            free = np.count_nonzero(ranked >= 0) // 2 if not upwards else 0
            for k in ranking[: max(min(stride, np.count_nonzero(sign * ranked > 0)), free, 1)]:
                plan = self._moved(plan, places[k], upwards) or plan
            self._scoring.score([plan])
        return plan

    def _contenders(self, places: Indices, weights: Floats) -> Indices:
        """Leave out most of the moves that were far behind in their last race."""
        merits = self._effects[places][:, self._counts] @ weights / self._prices[places]
        behind = np.argsort(np.argsort(-merits)) >= _CONTENDERS
        resting = behind & (self._evidence[places] > 0) & (self._rng.random(len(places)) > _RETRY)
        return places[~resting]

    def fill_gaps(self) -> None:
        """Race each front plan's neighbours, until none is left that promises to beat the front."""
        done: set[Decision] = set()
        while bases := [e.decision for e in self._run.front if e.decision not in done]:
            done.add(base := bases[0])
            self._scoring.score([base])
            if not (plans := self._promising(base)):
                continue

            def merits(gains: Floats, _: Indices, base: Decision = base) -> Floats:
                return self._lead(base, gains)

            nothing = np.zeros((len(plans), len(self._sums))), np.zeros(len(plans))
            gains, _, ranking = self._race(base, plans, merits, nothing, least=_WORTHWHILE / 2)
            if self._lead(base, gains[ranking[:1]])[0] > 0:
                self._scoring.score([plans[ranking[0]]])

    def _race(
        self,
        base: Decision,
        plans: Sequence[Decision],
        merits: Callable[[Floats, Indices], Floats],
        prior: tuple[Floats, Floats],
        least: float = -np.inf,
    ) -> tuple[Floats, Floats, Indices]:
        """Return each plan's estimated gains, the scenarios it was tried on, and the ranking."""
        orders, size = self._scoring.orders(base, plans), _FIRST_SCENARIOS
        most = max(map(len, orders.values()))
        gains, evidence = prior[0].copy(), np.zeros(len(plans))
        field, fallen = np.arange(len(plans)), np.zeros(0, np.intp)
        while True:
            samples = {i: order[:size] for i, order in orders.items()}
            fresh = self._scoring.gains(base, [plans[k] for k in field.tolist()], samples)
            memory = np.minimum(prior[1][field], _MEMORY)[:, None] * max(1 - size / most, 0)
            gains[field] = (size * fresh + memory * prior[0][field]) / (size + memory)
            evidence[field] = size + memory[:, 0]
            ranked = merits(gains[field], field)
            field, ranked = field[np.argsort(-ranked, kind="stable")], -np.sort(-ranked)
            kept = (len(field) + 1) // 2 if ranked[0] else len(field)  # no gain has shown yet
            kept = max(kept, int(np.count_nonzero(ranked[:_CLOSE] > _NEARLY * abs(ranked[0]))))
            if size >= most or (size > _FIRST_SCENARIOS and ranked[0] < least):
                return gains, evidence, np.concatenate((field, fallen))
            field, fallen, size = field[:kept], np.concatenate((field[kept:], fallen)), 2 * size

    def _moves(self, plan: Decision, upwards: bool) -> Iterator[tuple[int, Decision]]:
        for place, bit in enumerate(plan):
            if bit != upwards and (moved := self._moved(plan, place, upwards)):
                yield place, moved

    def _moved(self, plan: Decision, place: int, upwards: bool) -> Decision | None:
        """Set one decision. If a row forbids that, let it replace a cheaper one of that row."""
        x = np.frombuffer(plan, np.uint8).copy()
        before, x[place] = np.maximum(self._rows @ x, self._limits), upwards
        if not (broken := self._rows @ x > before).any():
            return x.tobytes()
        rivals = np.flatnonzero(
            x * (self._rows[broken] > 0).all(axis=0) * (self._prices < self._prices[place])
        )
        if upwards and len(rivals) == 1:
            x[rivals] = 0
        return x.tobytes() if (self._rows @ x <= before).all() else None

    def _promising(self, base: Decision) -> list[Decision]:
        """Predict one flip or one swap from the effects that were seen at the nearest plan."""
        if not self._effects_at:
            return []
        x = np.frombuffer(base, np.uint8)
        nearest = min(self._effects_at, key=lambda plan: (np.frombuffer(plan, np.uint8) != x).sum())
        effects = np.vstack((self._effects_at[nearest], np.zeros(len(self._sums))))
        effects[:-1, list(self._run.problem.linears)] = self._sums[
            list(self._run.problem.linears)
        ].T
        worth = effects[:-1, self._counts] @ (1 / self._units(base)) / self._prices
        order = np.argsort(-worth)
        taken, left = ([len(x), *order[x[order] == bit][:: 1 - 2 * bit][:30]] for bit in (1, 0))
        pairs = np.array([(out, into) for out in taken for into in left])
        leads, plans = self._lead(base, effects[pairs[:, 1]] - effects[pairs[:, 0]]), []
        for k in np.argsort(-leads)[: np.count_nonzero(leads > _WORTHWHILE)]:
            y = np.append(x, np.uint8(0))
            y[pairs[k]] = 0, 1
            plan = y[:-1].tobytes()
            if plan not in self._scoring.entries and self._run.problem.feasible(plan):
                plans.append(plan)
            if len(plans) == _FIELD:
                break
        return plans

    def _lead(self, base: Decision, gains: Floats) -> Floats:
        """Return the share by which each plan's counts beat every front plan that costs no more."""
        front = np.array([[float(gain) for gain in entry.gains] for entry in self._run.front])
        here = np.array([float(gain) for gain in self._scoring.entries[base].gains])
        ahead, sums = (here + gains)[:, None] - front, list(self._run.problem.linears)
        leads = (ahead[:, :, self._counts] / self._units(base)).max(axis=2)
        leads[(ahead[:, :, sums] > 1e-9 * np.abs(front[:, sums])).any(axis=2)] = 1
        least: Floats = leads.min(axis=1)
        return least

    def _units(self, plan: Decision) -> Floats:
        gains = self._scoring.entries[plan].gains
        return np.array([abs(float(gains[i])) or 1e-9 for i in self._counts])
