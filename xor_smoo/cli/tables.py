"""The options that state a network, declared once for every command that reads its tables."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from xor_smoo.cli.options import option, with_options
from xor_smoo.cli.terminal import say
from xor_smoo.errors import InputError
from xor_smoo.model.numbers import rational

if TYPE_CHECKING:
    from xor_smoo.network.stored import Study


def _network(text: str, metavar: str) -> Any:
    return option("The network", text, metavar)


@dataclass(frozen=True, kw_only=True)
class Tables:
    """All that the command line says about a network, but for the file of links."""

    nodes: Annotated[Path | None, _network("Columns: node, supply, demand.", "FILE")] = None
    source: Annotated[str | None, _network("The one supply, in place of --nodes.", "A")] = None
    target: Annotated[str | None, _network("The one node that --source must reach.", "B")] = None
    budget: Annotated[float | None, _network("The most that a plan may cost.", "COST")] = None
    options: Annotated[Path | None, _network("Columns: asset, option, cost, failure.", "FILE")] = (
        None
    )
    scenarios: Annotated[Path | None, _network("Columns: scenario, weight.", "FILE")] = None
    damage: Annotated[
        Path | None, _network("Columns: scenario, asset, failure, failure_OPTION.", "FILE")
    ] = None
    within: Annotated[
        float | None, _network("The longest path that still serves a node.", "LENGTH")
    ] = None
    risk: Annotated[
        list[str] | None, _network("mean, exceed:X or cvar:LEVEL; repeatable.", "MEASURE")
    ] = None
    column: Annotated[
        list[str] | None, _network("Say which column has a role; repeatable.", "ROLE=HEADING")
    ] = None

    def read(self, links: Path) -> "Study":
        """Read the tables, and say how they were understood, so that a misreading shows at once."""
        from xor_smoo.network.stored import Study
        from xor_smoo.network.tables import read_tables

        source, target = self.source, self.target
        between = None if source is None or target is None else (source, target)
        if between is None and (self.nodes is None or source is not None or target is not None):
            raise InputError("give --nodes, or both --source and --target")
        budget = None if self.budget is None else rational(self.budget, "--budget")
        reading = read_tables(
            links,
            self.nodes,
            options=self.options,
            scenarios=self.scenarios,
            damage=self.damage,
            between=between,
            within=None if self.within is None else rational(self.within, "--within"),
            headings=dict(map(_role_and_heading, self.column or ())),
            note=say,
        )
        say(reading.summary)
        return Study(reading.network, budget, tuple(self.risk or ("mean",)))


def _role_and_heading(item: str) -> tuple[str, str]:
    role, equals, heading = item.partition("=")
    if not (role and equals):
        raise InputError(f"--column takes ROLE=HEADING, such as cost=capex, not {item!r}")
    return role.strip().lower().replace("-", "_"), heading


with_tables = with_options(Tables, "tables")
