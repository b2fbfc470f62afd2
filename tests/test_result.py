import codecs
import csv
import json
import math
from decimal import Decimal
from fractions import Fraction

import pytest
from fronts import result_of
from hypothesis import given, settings
from hypothesis import strategies as st

from xor_smoo import InputError, Point, Result, Tuning
from xor_smoo.formats.front_csv import write_front_csv
from xor_smoo.formats.result_file import write_result
from xor_smoo.model.result import GridAnswer
from xor_smoo.model.settings import Settings

SENSES = {"summer": "max", "cost": "min"}
PLAIN = result_of(SENSES, [Point(("1", "3"), (0.93, 7), (None, None))], gamma=1.02)
TINY = Fraction(1, 10**400)
RICH = result_of(
    SENSES,
    [
        Point((), (TINY, Fraction(3, 10)), (None, None)),
        Point(("é", "a b"), (10**5000, Fraction(-1, 3)), ((10**4999, math.inf), None)),
    ],
    gamma=None,
    stopped="interrupted",
    settings=Settings(
        method="paper", seed=7, time_limit=2.5, tuning=Tuning(copies=3, without=("hashing",))
    ),
    outer=((math.inf, Fraction(-1, 3)),),
    grid=(GridAnswer((2**20000, None), "unknown"),),
    backends=("cpsat",),
    parameters={"copies": 271, "counter": "ganak", "gap": 0.5, "label": "12"},
    statistics={"queries": 4, "seconds": 0.25},
    versions={"xor-smoo": "0.1.0"},
    notes=("One query timed out.",),
)


def table_of(result, tmp_path):
    write_front_csv(result, tmp_path / "front.csv")
    with (tmp_path / "front.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file))


def test_the_documented_keys(tmp_path):
    PLAIN.save(tmp_path)
    document = json.loads((tmp_path / "result.json").read_text())
    expected = {
        "format": 2,
        "objectives": [{"name": "summer", "sense": "max"}, {"name": "cost", "sense": "min"}],
        "front": [{"selected": ["1", "3"], "values": [0.93, 7]}],
        "guarantee": {"gamma": 1.02, "delta": 0.01},
        "method": "certified",
        "seed": 0,
        "stopped": "complete",
    }
    assert {key: document[key] for key in expected} == expected
    assert (tmp_path / "front.png").read_bytes().startswith(b"\x89PNG")


def test_everything_survives_in_strict_json(tmp_path):
    RICH.save(tmp_path)
    assert Result.load(tmp_path) == RICH
    document = json.loads((tmp_path / "result.json").read_text(), parse_constant=pytest.fail)
    assert document["guarantee"]["gamma"] is None
    assert document["front"][0]["values"] == ["1E-400", 0.3]


values = st.one_of(
    st.floats(allow_nan=False, allow_infinity=False),
    st.fractions(),
    st.builds(lambda m, e: m * 10**e, st.integers(), st.integers(0, 3000)),
    st.builds(lambda m, e: m * Fraction(10) ** e, st.fractions(), st.integers(-2000, 2000)),
)


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(name=st.text(), selected=st.lists(st.text(), max_size=3), value=values)
def test_any_name_and_value_round_trips(tmp_path_factory, name, selected, value):
    path = tmp_path_factory.mktemp("result") / "result.json"
    result = result_of({name: "max"}, [Point(tuple(selected), (value,), ((value, value),))])
    write_result(result, path)
    assert Result.load(path) == result


def test_an_earlier_result_is_replaced_only_by_force(tmp_path):
    write_result(RICH, tmp_path / "result.json")
    with pytest.raises(InputError, match="force"):
        PLAIN.save(tmp_path)
    assert Result.load(tmp_path) == RICH
    PLAIN.save(tmp_path, force=True)
    assert Result.load(tmp_path) == PLAIN


def test_a_file_saved_again_by_a_windows_editor(tmp_path):
    path = tmp_path / "result.json"
    write_result(PLAIN, path)
    text = path.read_text().replace("\n", "\r\n")
    path.write_bytes(codecs.BOM_UTF16_LE + text.encode("utf-16-le"))
    assert Result.load(path) == PLAIN


def test_a_legacy_code_page_is_refused_rather_than_guessed(tmp_path):
    path = tmp_path / "result.json"
    write_result(PLAIN, path)
    path.write_bytes(path.read_text().replace("summer", "лето").encode("cp1251"))
    with pytest.raises(InputError, match="save the file as UTF-8"):
        Result.load(path)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"format": 2', '"format": 3', "format 3 is newer"),
        ('"format": 2', '"formats": 1', "not a result file"),
        ('"format": 2,', '"format": 2', r"result\.json:3: not valid JSON"),
        ("0.93", "NaN", "NaN is not a number"),
        ("0.93", "1e-400", "1e-400 is not a number within the range"),
        ("0.93", "true", r"front\[0\]\.values\[0\]: expected a number"),
        ("0.93", '"1/0"', "expected a number"),
        ("0.93", '"inf"', "must be finite"),
        ("0.93, 7", "0.93", r"front\[0\]\.values: expected 2 entries, not 1"),
        ("7]", '7], "intervals": [[1, 0], null]', "ends below its start"),
        ("7]", '7], "unrounded": ["1/3", 7]', "disagree"),
        ('"seed": 0', '"seed": 0, "seed": 1', "'seed' appears twice"),
        ('"seed": 0', '"seed": -1', r"result\.json: seed must be"),
        ('"min"', '"least"', r"objectives\[1\]\.sense"),
        ('"cost"', '"summer"', "same name"),
        ("1.02", "0.5", r"guarantee\.gamma"),
        ('"epsilon": 3', '"epsilon": 1', "epsilon must be"),
        ('"front"', '"points"', "front: Field required"),
    ],
)
def test_a_damaged_file_is_refused_in_one_line(tmp_path, old, new, message):
    path = tmp_path / "result.json"
    write_result(PLAIN, path)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=message) as refusal:
        Result.load(path)
    assert "\n" not in str(refusal.value)


def test_csv_holds_values_of_any_size_and_their_intervals(tmp_path):
    heading, small, large = table_of(RICH, tmp_path)
    assert heading == ["summer", "cost", "summer_low", "summer_high", "selected"]
    assert Decimal(small[0]) == TINY
    assert small[1] == "0.3"
    assert Decimal(large[0]) == 10**5000
    assert Decimal(large[2]) == 10**4999
    assert large[4] == 'é "a b"'


@pytest.mark.parametrize("name", ["=1+1", "+1", "-1", "@SUM(A1)"])
def test_no_name_is_a_spreadsheet_formula(tmp_path, name):
    result = result_of({name: "min"}, [Point((name,), (-1,), (None,))])
    assert table_of(result, tmp_path) == [[f"'{name}", "selected"], ["-1", f"'{name}"]]


def test_an_objective_may_share_a_heading_of_ours(tmp_path):
    result = result_of({"selected": "max"}, [(4,)])
    assert table_of(result, tmp_path) == [["selected", "selected_"], ["4", "d0"]]


def test_dataframe():
    frame = PLAIN.to_dataframe()
    assert frame.to_dict("records") == [{"summer": 0.93, "cost": 7, "selected": ("1", "3")}]
    assert [str(kind) for kind in frame.dtypes[:2]] == ["float64", "int64"]
    assert result_of(SENSES, []).to_dataframe().shape == (0, 3)


def test_dataframe_keeps_values_beyond_floats():
    frame = RICH.to_dataframe()
    assert frame["summer"].tolist() == [TINY, 10**5000]
    assert "1E-400" in repr(frame)
    assert result_of({"n": "max"}, [(2**200 + 1,)]).to_dataframe()["n"][0] == 2**200 + 1
