import json
from fractions import Fraction

import pytest

from experiments.campaign.record import Objective, read_record, write_record
from experiments.report.write import write_report
from xor_smoo.errors import InputError


def store(folder, records):
    for number, each in enumerate(records):
        write_record(each, folder / "records" / "toy" / f"{number}.json")
    return folder


def outputs(folder):
    files = [
        *folder.glob("tables/*"),
        *folder.glob("figures/*"),
        *folder.glob("paper/*"),
        folder / "report.md",
    ]
    return {file.name: file.read_bytes() for file in files}


def test_the_report_is_complete_and_the_same_in_any_order_of_records(tmp_path, record):
    huge, history = 10**400, [(1, 1, 0.2, 0.3, 4.0), (2, 2, 0.4, 0.7, 1.5)]
    grid = {"sat": [(huge // 4, 3), (None, 1)], "unsat": [(huge, 2)]}
    shared = {"name": "$\\frac{", "best": huge, "history": history}
    records = [
        record("certified", [(0, 0), (huge, 6)], gamma=1.5, **shared),
        record("progressive", [(huge // 2, 6)], grid=grid, **shared),
        record("nsga2", [(huge // 3, 5)], **shared),
        record("rvea", [], error="it broke", **shared),
    ]
    write_report(store(tmp_path / "a", records))
    write_report(store(tmp_path / "b", reversed(records)))
    made = outputs(tmp_path / "a")
    assert made == outputs(tmp_path / "b")
    figures = ["front-frac", "hypervolume-problem", "gamma-problem", "grid-problem"]
    assert set(made) == {
        "report.md",
        *(f"fronts.{kind}" for kind in ("png", "pdf")),
        *(f"{name}.{kind}" for name in ("table", "table-leads") for kind in ("md", "csv", "tex")),
        *(f"{name}-auto-10s.{kind}" for name in figures for kind in ("png", "pdf")),
        *(
            f"{p}problem-auto-10s.{kind}"
            for p in ("", "catch-up-")
            for kind in ("md", "csv", "tex")
        ),
    }


@pytest.mark.parametrize(("objectives", "drawn"), [(1, False), (3, True)])
def test_any_number_of_objectives_is_reported(tmp_path, record, objectives, drawn):
    axes = [
        Objective(name=f"f{i}", sense="max", worst=0, best=4, logarithmic=False)
        for i in range(objectives)
    ]
    index = write_report(store(tmp_path, [record("nsga2", [(2,) * objectives], objectives=axes)]))
    assert f"| {0.5**objectives:.4f} |" in index.read_text()
    assert (tmp_path / "paper" / "fronts.png").exists() == drawn
    assert not list(tmp_path.glob("figures/front-*"))  # one dot shows nothing


def test_a_campaign_of_failures_is_reported(tmp_path, record):
    index = write_report(store(tmp_path, [record("nsga2", [], error="it broke")]))
    assert "it broke" in index.read_text()


def test_values_of_any_size_survive_a_record(tmp_path, record):
    front = ((Fraction(3, 10**400), 0), (0.25, 1), (123456789012345, 2), (7 * 10**5000, 3))
    write_record(record("nsga2", front), tmp_path / "r.json")
    assert read_record(tmp_path / "r.json").findings.front == front


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda stored: json.dumps(stored | {"format": 3}), "format 3 is newer"),
        (lambda stored: json.dumps(stored | {"findings": None}), "either findings or an error"),
        (lambda stored: json.dumps(stored).replace("[50, 2]", "[50]"), "one value for each"),
        (lambda stored: json.dumps(stored).replace("[50, 2]", '["1/0", 2]'), "findings.front"),
        (lambda stored: json.dumps(stored)[:40], "r.json:1: not a record"),
        (lambda stored: "[]", "no format number"),
    ],
)
def test_a_bad_record_is_refused_by_name(tmp_path, record, damage, message):
    stored = json.loads(record("nsga2", [(50, 2)]).model_dump_json())
    (tmp_path / "r.json").write_text(damage(stored))
    with pytest.raises(InputError, match=message):
        read_record(tmp_path / "r.json")


def test_a_folder_without_records_is_refused(tmp_path):
    with pytest.raises(InputError, match="no records"):
        write_report(tmp_path)
