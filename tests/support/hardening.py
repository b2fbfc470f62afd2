"""Random counts in which each decision sways an event, written in several ways."""

from dataclasses import replace

from xor_smoo.model.factor import Factor
from xor_smoo.model.formula import Formula, Row
from xor_smoo.model.objectives import Count


def random_hardening(rng, n, events, gates, name="count"):
    """A circuit over events, of which a decision may sway none, one or several."""
    clauses, rows, factors, counted, signals, top = [], [], [], [], [], n

    def coin(*given):
        nonlocal top
        top += 1
        chances = [rng.choice((0.5, 0.25, 0.1, 0.9, 1e-5)) for _ in range(len(given) + 1)]
        factors.append(Factor.over((*given, top), [w for p in chances for w in (1 - p, p)]))
        counted.append(top)
        return top

    for event in range(events):
        x = event % n + 1 if rng.random() < 0.85 else rng.randint(1, n)
        style = rng.choice(("table", "table", "table", "gate", "implied", "row"))
        if style == "table":
            signals.append(coin(x))
            continue
        y, x = coin(), x * rng.choice((1, 1, -1))
        signals.append(top := top + 1)
        clauses += [(-top, y), (-top, x), (top, -y, -x)][: 3 if style == "gate" else 2]
        if style == "row":
            del clauses[-2]
            rows.append(Row(((y, 1), (top, -1)), 0))
    for _ in range(gates):
        inputs = [v if rng.random() < 0.9 else -v for v in rng.sample(signals, 2)]
        signals.append(top := top + 1)
        s = rng.choice((1, -1))
        clauses += [(-s * top, s * v) for v in inputs] + [(s * top, *(-s * v for v in inputs))]
    formula = Formula(n, top, tuple(counted), tuple(clauses), rows=tuple(rows))
    count = Count(name, formula, tuple(factors), sense=rng.choice(("max", "min")))
    if rng.random() < 0.4:
        terms = [(v * rng.choice((1, 1, -1)), rng.randint(0, 5)) for v in rng.sample(signals, 3)]
        return replace(count, rewards=tuple(terms))
    asserted = (*clauses, tuple(rng.sample(signals[:-1], 2)), tuple(signals[-2:]))
    return replace(count, formula=replace(formula, clauses=asserted))
