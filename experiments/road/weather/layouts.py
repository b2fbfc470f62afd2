"""Publishers' files, which do not state their units, and the evidence that identifies each."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from experiments.road.weather.headings import bare
from experiments.road.weather.rates import Kind
from experiments.road.weather.units import CM, KMH, KNOTS, METRIC, TENTHS, US, Units, UnitSystem
from xor_smoo.formats.csv_table import Table


@dataclass(frozen=True)
class Layout:
    """A publisher's columns, and its units in each system that it offers.

    `usual` is the system that it defaults to. Without one, `decimals` has the places to which
    it rounds in each system, which may tell them apart.
    """

    name: str
    columns: Mapping[Kind, str]
    systems: Mapping[UnitSystem, Units]
    usual: UnitSystem | None = None
    decimals: Mapping[UnitSystem, Mapping[Kind, int]] = field(default_factory=dict)


# "Metric" does not settle a wind's unit or a snow depth's.
UNKNOWN = Layout(
    "CSV",
    {},
    {"metric": {"heat": METRIC["heat"], "rain": METRIC["rain"]}, "us": US, "tenths": TENTHS},
)
METEOSTAT_1 = Layout(
    "Meteostat 1.x",
    {"heat": "tmax", "rain": "prcp", "wind": "wspd", "snow": "snow"},
    {"metric": {**METRIC, "wind": KMH}, "us": US},
    usual="metric",
)
METEOSTAT_2 = Layout(
    "Meteostat 2.x",
    {**METEOSTAT_1.columns, "snow": "snwd"},
    {"metric": {**METRIC, "wind": KMH, "snow": CM}, "us": US},
    usual="metric",
)
GHCN = Layout(
    "NOAA daily",
    {**METEOSTAT_2.columns, "wind": "awnd"},
    {"us": US, "metric": METRIC, "tenths": TENTHS},
    decimals={
        "us": {"heat": 0, "rain": 2},
        "metric": {"heat": 1, "rain": 1},
        "tenths": {"heat": 0, "rain": 0, "wind": 0, "snow": 0},
    },
)
GSOD = Layout(
    "NOAA GSOD",
    {"heat": "max", "rain": "prcp", "wind": "wdsp", "snow": "sndp"},
    {"us": {**US, "wind": KNOTS}, "metric": METRIC},
    usual="us",
)
VEGA = Layout(
    "vega-datasets",
    {"heat": "temp_max", "rain": "precipitation", "wind": "wind"},
    {"metric": METRIC, "us": US},
    usual="metric",
)

GHCN_STATION = re.compile(r"(?:GHCND:)?[A-Z]{2}[01CEMNRSW][0-9A-Z]{4}\d[0-9A-Z]{3}")
_GSOD_STATION = re.compile(r"[0-9A]\d{10}")


def recognise(table: Table) -> Layout:
    """Return the layout whose marks the table has, and UNKNOWN unless there is just one.

    Names that several publishers use, such as tmax, prcp and temp, are no evidence by themselves.
    """
    names = set(map(bare, table.columns))
    station = next(iter(table.cells("station").values())) if "station" in table.columns else ""
    meteostat = names & {"wspd", "wpgt"} or (
        {"tmax", "prcp", "pres"} <= names and names & {"tavg", "temp"}
    )
    gsod = names & {"wdsp", "sndp", "mxspd", "frshtt"} or (
        _GSOD_STATION.fullmatch(station) and "tmax" not in names and names & {"max", "temp"}
    )
    marks = [
        (METEOSTAT_2 if names & {"snwd", "temp"} else METEOSTAT_1, meteostat),
        (GSOD, gsod and {"station", "date"} <= names),
        (GHCN, "awnd" in names or GHCN_STATION.fullmatch(station)),
        (VEGA, {*VEGA.columns.values(), "weather"} <= names),
    ]
    fitting = [layout for layout, marked in marks if marked]
    return fitting[0] if len(fitting) == 1 else UNKNOWN
