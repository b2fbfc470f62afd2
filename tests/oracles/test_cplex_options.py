import numpy as np
import pytest

from xor_smoo import InputError, Row, Tuning
from xor_smoo.encoding.query import Query
from xor_smoo.model.settings import Settings
from xor_smoo.oracles.protocol import Effort
from xor_smoo.oracles.select import ask
from xor_smoo.provers.benders.cplex import CplexProgram

QUERY = Query(2, 2, (Row(((1, 2), (2, 3)), upper=4),), prefer=((1, 1), (2, 2)))


def asked(**options):
    return ask(QUERY, "cplex", Effort(tuning=Tuning(**options)))


def test_parameters_reach_cplex_and_its_log_is_kept(tmp_path, capsys):
    log = tmp_path / "cplex.log"
    for threads in (2, "3"):
        asked(cplex_parameters={"threads": threads, "emphasis.mip": 1}, cplex_log=log)
    lines = [line.split() for line in log.read_text().splitlines()]
    for setting in (["CPXPARAM_Threads", "2"], ["CPXPARAM_Threads", "3"]):
        assert setting in lines
    assert ["CPXPARAM_Emphasis_MIP", "1"] in lines
    assert capsys.readouterr() == ("", "")
    asked(cplex_log="-")
    assert "CPXPARAM_Threads" in capsys.readouterr().err


def test_a_cutoff_cannot_make_a_false_proof():
    assert asked(cplex_parameters={"mip.tolerances.lowercutoff": 9.5}).verdict == "sat"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cplex_parameters": {"thread": 2}}, "no parameter 'thread'; did you mean 'threads'"),
        ({"cplex_parameters": {"threads": "many"}}, "'threads' cannot be 'many'"),
        ({"cplex_parameters": {"threads": 1.5}}, "'threads' cannot be 1.5"),
        ({"cplex_parameters": {"emphasis.mip": 99}}, "'emphasis.mip' cannot be 99"),
        ({"cplex_parameters": ["threads"]}, "names with numbers or text"),
        ({"cplex_log": True}, "a path"),
        ({"cplex_log": "."}, "cannot write the CPLEX log"),
    ],
)
def test_a_bad_option_is_named(options, cause):
    with pytest.raises(InputError, match=cause):
        asked(**options)


def test_options_that_would_be_ignored_are_refused():
    with pytest.raises(InputError, match="backend must be cplex"):
        Settings(tuning=Tuning(cplex_log="-"))
    with pytest.raises(InputError, match="unless the method is progressive"):
        Settings(tuning=Tuning(completion="random"))


def test_a_row_of_zeros_can_be_restated():
    program = CplexProgram(np.array([-1.0, -1.0]), np.zeros(2), np.ones(2))
    program.add(np.zeros((2, 2)), np.array([3.0, 0.0]))
    assert program.solve(np.zeros(0), np.zeros(0))[0].tolist() == [1, 1]
    program.restate(0, {1: 2.0}, 1.0)
    assert program.solve(np.zeros(0), np.zeros(0))[0].tolist() == [1, 0.5]
