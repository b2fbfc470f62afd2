"""The baselines' names and parameters. Importing them loads no solver."""

from typing import Literal

Genes = Literal["all", "relevant"]
"""What a genome holds: every decision, as in the paper, or only those that can matter."""

BASELINES = {
    "nsga2": "NSGA-II",
    "age-moea": "AGE-MOEA",
    "rvea": "RVEA",
    "c-taea": "C-TAEA",
    "sms-emoa": "SMS-EMOA",
    "nsga2-binary": "NSGA-II (binary)",
}
"""The label of each baseline in tables, by name."""

POPULATION = 40
ETA = 3.0
PARTITIONS = 12
BINARY_POPULATION = 100
