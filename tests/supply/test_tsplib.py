import gzip
import random
from itertools import permutations, product

import pytest
import typer
from ortools.sat.python import cp_model
from typer.testing import CliRunner

from experiments.inputs import bundled
from experiments.supply.command import supply
from experiments.supply.tsplib import read_tsplib
from xor_smoo.errors import InputError, TooLargeError, XorSmooError

SAMPLE = """NAME : three
TYPE : TSP
DIMENSION : 3
EDGE_WEIGHT_TYPE : EUC_2D
NODE_COORD_SECTION
1 0 0
3 1 1
2 1.5 2e0
EOF
"""
MATRIX = (
    "DIMENSION: {}\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {}\nEDGE_WEIGHT_SECTION\n{}"
)


@pytest.fixture
def read(tmp_path):
    def read_content(content):
        path = tmp_path / "cities.tsp"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_tsplib(path)

    return read_content


def shortest_tour(cities):
    model = cp_model.CpModel()
    arcs = [(i, j, model.new_bool_var("")) for i, j in permutations(range(cities.size), 2)]
    model.add_circuit(arcs)
    model.minimize(sum(cities.distance(i, j) * used for i, j, used in arcs))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    assert solver.solve(model) == cp_model.OPTIMAL
    return round(solver.objective_value)


def test_bundled_instance():
    cities = read_tsplib(bundled("ulysses16.tsp"))
    assert (cities.name, cities.size, cities.geographic) == ("ulysses16", 16, True)
    assert cities.distance(4, 4) == 0
    assert shortest_tour(cities) == 6859


@pytest.mark.parametrize(
    ("name", "length"),
    [
        ("data/burma14", 3323),
        ("cases/tsplib/att48", 10628),
        ("cases/tsplib/bayg29", 1610),
        ("cases/tsplib/bays29", 2020),
        ("cases/tsplib/berlin52", 7542),
        ("cases/tsplib/gr17", 2085),
    ],
)
def test_published_optimal_tours(shared, name, length):
    assert shortest_tour(read_tsplib(shared / f"{name}.tsp")) == length


@pytest.mark.parametrize(("metric", "distances"), [("EUC_2D", [3, 1]), ("CEIL_2D", [3, 2])])
def test_rounding(read, metric, distances):
    cities = read(SAMPLE.replace("EUC_2D", metric))
    assert cities.coordinates == ((0, 0), (1.5, 2), (1, 1))
    assert [cities.distance(0, j) for j in (1, 2)] == distances


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(SAMPLE.encode()),
        ("COMMENT: Grötschel\nCOMMENT: again\n" + SAMPLE).encode("cp1252"),
        SAMPLE.replace(" ", "\t").replace("\n", "\n\n "),
        SAMPLE.replace(" : ", ":").replace("SECTION", "SECTION:"),
        SAMPLE.replace(" : ", " "),
        SAMPLE.lower(),
        SAMPLE.removesuffix("\nEOF\n"),
    ],
    ids=range(9),
)
def test_other_spellings(read, content):
    assert read(content) == read(SAMPLE)


@pytest.mark.parametrize("triangle", ["UPPER", "LOWER", "UPPER_DIAG", "LOWER_DIAG"])
@pytest.mark.parametrize("order", ["ROW", "COL"])
@pytest.mark.parametrize("size", [1, 2, 6])
def test_triangular_matrices(read, triangle, order, size):
    rng = random.Random(size)
    cells = list(product(range(size), repeat=2))
    truth = {frozenset(cell): rng.randrange(1000) * (cell[0] != cell[1]) for cell in cells}
    listed = [
        (i, j)
        for i, j in (cells if order == "ROW" else [(i, j) for j, i in cells])
        if ("DIAG" in triangle if i == j else (i < j) == ("UPPER" in triangle))
    ]
    numbers = "".join(str(truth[frozenset(cell)]) + rng.choice(" \n") for cell in listed)
    cities = read(MATRIX.format(size, f"{triangle}_{order}", numbers))
    assert cities.coordinates is None
    assert all(cities.distance(*cell) == truth[frozenset(cell)] for cell in cells)


def test_full_matrix_keeps_directions_and_display_data_only_draws(read):
    cities = read(MATRIX.format(2, "FULL_MATRIX", "99 5\n7 99\nDISPLAY_DATA_SECTION\n1 0 0\n2 9 9"))
    assert [cities.distance(i, j) for i, j in product((0, 1), repeat=2)] == [0, 5, 7, 0]
    assert cities.coordinates == ((0, 0), (9, 9))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ": this TSPLIB file needs DIMENSION"),
        (SAMPLE.replace(": TSP", ": CVRP"), ":2: TYPE 'CVRP' is not supported"),
        (SAMPLE.replace("EUC_2D", "EUC_3D"), ":4: EDGE_WEIGHT_TYPE 'EUC_3D' is not supported"),
        (SAMPLE.replace(": 3", ": 4"), ":5: NODE_COORD_SECTION lists 3 cities"),
        (SAMPLE.replace(": 3", ": 2"), ":7: city 3 is not between"),
        (SAMPLE.replace("3 1 1", "1 1 1"), ":7: city 1 is listed twice"),
        (SAMPLE.replace("3 1 1", "3 1"), ":7: expected a city's number and two"),
        (SAMPLE.replace("3 1 1", "3 1 nan"), ":7: expected a number"),
        (SAMPLE.replace("3 1 1", "3 1 1e400"), ":7: a coordinate is beyond"),
        (SAMPLE.replace("1.5", "1,5"), ":8: .*decimals with a point"),
        (SAMPLE.replace("EOF", "DIMENSION: 3"), ":9: DIMENSION is given twice"),
        (SAMPLE.replace("NODE_COORD_SECTION", ""), ":6: expected a TSPLIB keyword"),
        (MATRIX.format(3, "UPPER_ROW", "1 2 3 4"), ":4: .*has 3 distances, but 4 follow"),
        (MATRIX.format(3, "UPPER_ROW", "1 2\n2.5"), ":6: a distance must be a whole number"),
    ],
    ids=range(14),
)
def test_refusals_name_the_line(read, text, message):
    with pytest.raises(InputError, match=r"cities\.tsp" + message):
        read(text)


@pytest.mark.parametrize(("size", "what"), [(10**12, "cities"), (10**5, "table entries")])
def test_limits(read, size, what):
    with pytest.raises(TooLargeError, match=what):
        read(MATRIX.format(size, "FULL_MATRIX", "0"))


@pytest.mark.parametrize(
    "text", [SAMPLE, MATRIX.format(3, "LOWER_ROW", "1 2 3")], ids=["coordinates", "matrix"]
)
def test_a_damaged_file_is_refused_or_gives_distances(read, text):
    rng = random.Random(0)
    for _ in range(400):
        start = rng.randrange(len(text))
        piece = rng.choice([*"019-.:e \n", "", "1e999", "EOF"])
        try:
            cities = read(text[:start] + piece + text[start + rng.randrange(3) :])
        except XorSmooError as error:
            assert "\n" not in str(error)
        else:
            assert all(cities.distance(i, 0) >= 0 for i in range(cities.size))


@pytest.mark.parametrize(
    ("metric", "scale", "options", "warned"),
    [
        ("EUC_2D", 1, [], True),
        ("CEIL_2D", 1, [], True),
        ("ATT", 30, [], True),
        ("EUC_2D", 1, ["--euclidean"], False),
        ("EUC_2D", 100, [], False),
        ("ATT", 1000, [], False),
    ],
)
def test_distances_that_rounding_spoils_get_a_warning(tmp_path, metric, scale, options, warned):
    corners = [(0.1, 0.1), (0.4, 0.1), (0.4, 0.35), (0.1, 0.35)]
    rows = "".join(f"{n} {x * scale:g} {y * scale:g}\n" for n, (x, y) in enumerate(corners, 1))
    path = tmp_path / "square.tsp"
    path.write_text(f"DIMENSION : 4\nEDGE_WEIGHT_TYPE : {metric}\nNODE_COORD_SECTION\n{rows}")
    app = typer.Typer()
    app.command()(supply)
    ended = CliRunner().invoke(app, [str(path), "--export", str(tmp_path / "out"), *options])
    assert (ended.exit_code, "--euclidean" in ended.output) == (0, warned)
    if (metric, scale) == ("EUC_2D", 1):
        assert read_tsplib(path).distance(0, 2) == 0
