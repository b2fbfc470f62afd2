"""The options of a run."""

import math
import os
import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_args

from xor_smoo.errors import InputError
from xor_smoo.model.arguments import choice, flag, members, require_kind, settle
from xor_smoo.model.numbers import integer, plain, rational, real

Method = Literal["certified", "paper", "progressive"]
Backend = Literal["auto", "cplex", "cpsat", "cryptominisat"]
CounterName = Literal[
    "auto", "compiled", "elimination", "sampling", "ganak", "toulbar2", "approxmc"
]
Encoding = Literal["tuned", "literal"]
Completion = Literal["none", "random", "cheapest"]
CopyRule = Literal["binomial", "chernoff"]
Ingredient = Literal["hashing", "local-search", "exact-bounds", "scenarios", "enumeration"]

DEFAULT_TIME_LIMIT = 60.0


def _require(condition: bool, option: str, rule: str, value: object) -> None:
    if not condition:
        raise InputError(f"{option} must be {rule}, not {value!r}")


def _read(options: object, **readers: Callable[[Any, str], object]) -> None:
    """Replace each named option by what its reader makes of it. Messages call it by its words."""
    for option, reader in readers.items():
        settle(options, **{option: reader(getattr(options, option), option.replace("_", " "))})


def _one_of(choices: object) -> Callable[[Any, str], object]:
    return lambda value, what: choice(value, what, get_args(choices))


def _optional(reader: Callable[[Any, str], object]) -> Callable[[Any, str], object]:
    return lambda value, what: None if plain(value) is None else reader(value, what)


def _number(value: Any, what: str) -> float:
    number = real(value, what)
    return number if isinstance(number, int) else float(number)


def _steps(value: Any, what: str) -> int:
    return math.ceil(rational(value, what))


def read_seed(value: Any, what: str = "seed") -> int:
    """Return a seed. For None it is drawn afresh, as `random.seed` does."""
    seed = secrets.randbits(31) if plain(value) is None else integer(value, what)
    _require(seed >= 0, what, "0 or more", seed)
    return seed


def _ingredients(value: Any, what: str) -> tuple[Ingredient, ...]:
    names = (value,) if isinstance(value, str) else members(value, what)
    return tuple(choice(name, what, get_args(Ingredient)) for name in names)


@dataclass(frozen=True, kw_only=True)
class Tuning:
    """Options for studying the methods. The defaults suit ordinary use.

    Parameters
    ----------
    encoding
        "literal" builds queries as the paper prints them; "tuned" has the same answers, sooner.
    counter
        What scores decisions. "auto" takes the fastest that applies.
    copy_rule
        How the paper method finds m: from the exact binomial tail, or the paper's Chernoff bound.
    sweep
        Make the paper method ask every grid point, in place of walking the boundary.
    copies
        Copies of each formula in a progressive query (odd).
    power, bits
        T and b of w-XOR-SMOO. Progressive takes `power` too.
    query_time_limit
        Seconds after which one paper or progressive query is UNKNOWN.
    without
        Parts of the certified method to switch off, for an ablation. The progressive method
        without "hashing" is its control: the same thresholds and completion, and no query.
    completion
        How the progressive method spends what a witness leaves of its budgets: not at all, as in
        the paper, on decisions in "random" order, or on the "cheapest" first.
    cplex_parameters
        Set for each query that CPLEX answers, by their names in docplex:
        ``{"threads": 4, "emphasis.mip": 1}``.
    cplex_log
        A file to which CPLEX's log of each query is added, or "-" for standard error.
    """

    encoding: Encoding = "tuned"
    counter: CounterName = "auto"
    copy_rule: CopyRule = "binomial"
    sweep: bool = False
    copies: int | None = None
    power: int | None = None
    bits: int | None = None
    query_time_limit: float | None = None
    without: tuple[Ingredient, ...] = ()
    completion: Completion = "none"
    cplex_parameters: Mapping[str, int | float | str] = field(default_factory=dict, hash=False)
    cplex_log: str | Path | None = None

    def __post_init__(self) -> None:
        _read(
            self,
            encoding=_one_of(Encoding),
            counter=_one_of(CounterName),
            copy_rule=_one_of(CopyRule),
            completion=_one_of(Completion),
            sweep=flag,
            copies=_optional(integer),
            power=_optional(integer),
            bits=_optional(integer),
            query_time_limit=_optional(_number),
            without=_ingredients,
        )
        copies, power, bits, seconds = self.copies, self.power, self.bits, self.query_time_limit
        _require(copies is None or (copies > 0 and copies % 2 == 1), "copies", "odd", copies)
        _require(power is None or power >= 1, "power", "at least 1", power)
        _require(bits is None or 0 <= bits <= 256, "bits", "between 0 and 256", bits)
        _require(seconds is None or 0 < seconds < math.inf, "query time limit", "positive", seconds)
        parameters, log = self.cplex_parameters, self.cplex_log
        plain = isinstance(parameters, Mapping) and all(
            isinstance(name, str) and isinstance(value, int | float | str)
            for name, value in parameters.items()
        )
        _require(plain, "CPLEX parameters", "names with numbers or text", parameters)
        _require(isinstance(log, str | os.PathLike | None), "the CPLEX log", 'a path or "-"', log)
        object.__setattr__(self, "cplex_parameters", dict(parameters))
        object.__setattr__(self, "cplex_log", log and os.fspath(log))


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Everything that shapes a run. `solve` documents the fields."""

    method: Method = "certified"
    backend: Backend = "auto"
    time_limit: float | None = None
    work_limit: int | None = None
    gamma: float | None = None
    delta: float = 0.01
    epsilon: int = 3
    seed: int = 0
    workers: int | None = None
    tuning: Tuning = field(default_factory=Tuning)

    def __post_init__(self) -> None:
        _read(
            self,
            method=_one_of(Method),
            backend=_one_of(Backend),
            time_limit=_optional(_number),
            work_limit=_optional(_steps),
            gamma=_optional(_number),
            delta=_number,
            epsilon=integer,
            seed=read_seed,
            workers=_optional(integer),
        )
        require_kind((self.tuning,), (Tuning,), "tuning")
        seconds, work, gamma = self.time_limit, self.work_limit, self.gamma
        _require(seconds is None or 0 < seconds < math.inf, "time limit", "positive", seconds)
        _require(work is None or work >= 1, "work limit", "at least 1", work)
        _require(gamma is None or 1 <= gamma < math.inf, "gamma", "at least 1", gamma)
        _require(0 < self.delta < 1, "delta", "between 0 and 1", self.delta)
        _require(3 <= self.epsilon <= 64, "epsilon", "between 3 and 64", self.epsilon)
        _require(self.workers is None or self.workers >= 1, "workers", "at least 1", self.workers)
        if self.method == "paper":
            _require(gamma != 1, "gamma", "above 1 for the paper method", gamma)
        if self.method != "progressive":
            completion, rule = self.tuning.completion, "none unless the method is progressive"
            _require(completion == "none", "completion", rule, completion)
        if self.tuning.cplex_parameters or self.tuning.cplex_log:
            prefers_cplex = (self.method, self.backend) == ("progressive", "auto")
            rule = "cplex if CPLEX is given parameters or a log"
            _require(prefers_cplex or self.backend == "cplex", "backend", rule, self.backend)

    @property
    def seconds(self) -> float:
        """The time limit in force. A work limit, or the paper method, has none by default."""
        if self.time_limit is not None:
            return self.time_limit
        unlimited = self.work_limit is not None or self.method == "paper"
        return math.inf if unlimited else DEFAULT_TIME_LIMIT
