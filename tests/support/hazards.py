"""Small random networks with every feature, and their risks by plain enumeration."""

import math
from itertools import product

import networkx as nx
import pandas as pd

from xor_smoo import network_problem

CHANCES = (0, 0.1, 0.3, 0.6, 1)


class Study:
    """Tables for a network of five nodes. Each keyword adds one feature."""

    def __init__(
        self, rng, *, table=False, certain=False, directed=False, nodes=False, within=None
    ):
        self.within, chances = within, (0, 1) if certain else CHANCES
        ends = [(v, rng.randrange(v)) for v in range(1, 5)]
        ends += [rng.sample(range(5), 2) for _ in range(2)]
        self.links = [
            (f"l{k}", f"n{b}", f"n{a}", directed and rng.random() < 0.4, rng.choice([1, 1.5, 2]))
            for k, (a, b) in enumerate(ends)
        ]
        self.nodes = {f"n{v}": (v == 0 or rng.random() < 0.1, rng.randrange(4)) for v in range(5)}
        self.nodes["n4"] = False, 2.5
        fragile = [link[0] for link in self.links] + ["n0", "n2"] * nodes
        self.options = {asset: ["patch", "renew"][: rng.randint(1, 2)] for asset in fragile[1::2]}
        self.costs = {(a, o): rng.randint(1, 9) for a, own in self.options.items() for o in own}

        def figures(asset):
            plain = rng.choice(chances[1:])
            treated = {o: rng.choice([p for p in chances if p <= plain]) for o in self.of(asset)}
            return {None: plain} | treated

        self.own = {asset: figures(asset) for asset in fragile}
        self.weights = {"a": 0.3, "b": 0.05, "c": 0.2} if table else {}
        self.damage = {(s, a): figures(a) for s in self.weights for a in rng.sample(fragile, 3)}

    def of(self, asset):
        return self.options.get(asset, [])

    def problem(self, risk="mean", **more):
        links = pd.DataFrame(self.links, columns=["name", "from", "to", "one_way", "length"])
        links["failure"], links["two_way"] = [self.own[n][None] for n in links.name], ~links.one_way
        nodes = [(n, *stated, self.own.get(n, {}).get(None)) for n, stated in self.nodes.items()]
        options = [(a, o, cost, self.own[a][o]) for (a, o), cost in self.costs.items()]
        if self.weights:
            more["scenarios"] = pd.DataFrame(self.weights.items(), columns=["scenario", "weight"])
            more["damage"] = pd.DataFrame(
                {"scenario": s, "asset": a} | {f"failure {o or ''}": p for o, p in figures.items()}
                for (s, a), figures in self.damage.items()
            )
        return network_problem(
            links,
            pd.DataFrame(nodes, columns=["node", "supply", "demand", "failure"]),
            options=pd.DataFrame(options, columns=["asset", "option", "cost", "failure"]),
            within=self.within,
            risk=risk,
            **more,
        )

    def plans(self):
        for choice in product(*([None, *own] for own in self.options.values())):
            yield [f"{a}:{o}" for a, o in zip(self.options, choice, strict=True) if o]

    def cost(self, plan):
        return sum(self.costs[tuple(name.split(":"))] for name in plan)

    def risk(self, plan, risk="mean"):
        taken, outcomes = dict(name.split(":") for name in plan), []
        for scenario, weight in (self.weights or {"": 1}).items():
            fails = [
                self.damage.get((scenario, a), own)[taken.get(a)] for a, own in self.own.items()
            ]
            for state in product(*([b for b in (0, 1) if (p if b else 1 - p)] for p in fails)):
                chance = math.prod(p if b else 1 - p for p, b in zip(fails, state, strict=True))
                outcomes.append((self.loss(state), weight * chance))
        kind, _, level = risk.partition(":")
        if kind == "mean":
            return sum(loss * weight for loss, weight in outcomes)
        if kind == "exceed":
            return sum(weight for loss, weight in outcomes if loss > float(level))
        return min(
            t + sum(w * max(loss - t, 0) for loss, w in outcomes) / (1 - float(level))
            for t in {0, *(loss for loss, _ in outcomes)}
        )

    def loss(self, state):
        known = vars(self).setdefault("known", {})
        if state not in known:
            failed = {asset for asset, bit in zip(self.own, state, strict=True) if bit}
            graph = nx.MultiDiGraph()
            graph.add_nodes_from(self.nodes)
            for name, a, b, one_way, length in self.links:
                arcs = [] if name in failed else [(a, b), (b, a)][: 2 - one_way]
                graph.add_edges_from(arcs, weight=length)
            graph.remove_nodes_from(failed)
            sources = {n for n in graph if self.nodes[n][0]}
            served = sources and nx.multi_source_dijkstra_path_length(graph, sources, self.within)
            known[state] = sum(d for n, (_, d) in self.nodes.items() if n not in served)
        return known[state]


def mixed(rng):
    """Return a study with a random choice of the features."""
    features = {name: rng.random() < 0.5 for name in ("table", "directed", "nodes")}
    return Study(rng, certain=rng.random() < 0.25, within=rng.choice([None, 3]), **features)
