"""Tables as other programs write them mean what they mean to their owners."""

import warnings
from pathlib import Path

import geopandas
import networkx as nx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from shapely import LineString, Point

from xor_smoo import InputError, TooLargeError, evaluate, network_problem
from xor_smoo.network.tables import read_network, read_tables

FAULTS = Path(__file__).parent / "faults"
FIGURES = "cost,failure,failure_hardened"
LINK = {"cost": 3, "failure": 0.2, "failure_hardened": 0.02}

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def loss(*tables, **options):
    return evaluate(network_problem(*tables, **options), [])["loss"].value


@pytest.fixture
def file(tmp_path):
    def write(text, name="links.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("folder", "ends", "expected", "cost"),
    [
        ("both-directions", (11, 12), 0.2, 3),
        ("index-and-name", None, 2, 3),
        ("routing-cost", (1, 2), 0.2, 900),
        ("gephi-directed", (0, 2), 0.5, 3),
        ("float-ids", (1, 3), 0.36, 3),
        ("hash-name", ("Plant", "Town"), 0.04, 3),
        ("out-of-service", (0, 1), 0.2, 3),
        ("end-headings", None, 2, 3),
        ("node-heading", None, 2, 3),
        ("node-name-blank", None, 2, 3),
        ("street-names", (1, 3), 0.36, 3),
        ("wrapped-heading", (1, 2), 0.2, 3),
        ("unit-on-failure", (1, 2), 0.2, 3),
        ("accounting-cost", (1, 2), 0.2, 0),
        ("single-quotes", (1, 2), 0.2, 3),
    ],
)
def test_each_table_gives_its_owners_loss(folder, ends, expected, cost):
    stated = {"nodes": FAULTS / folder / "nodes.csv"}
    if ends:
        stated = dict(zip(("source", "target"), ends, strict=True))
    problem = network_problem(FAULTS / folder / "links.csv", **stated)
    assert evaluate(problem, [])["loss"].value == pytest.approx(expected)
    assert problem.objectives[-1].coefficients[0] == cost


@pytest.mark.parametrize(
    "ends",
    [
        *("bus0,bus1", "from_bus,to_bus", "From Bus,To Bus", "F_BUS,T_BUS", "u,v", "Node1,Node2"),
        *("init_node,term_node", "v_id_1,v_id_2", "start_node_name,end_node_name", "bus1,bus2"),
    ],
)
@pytest.mark.parametrize("key", ["osmid", "BUS_I", "node_id"])
def test_tables_are_read_under_their_own_headings(file, ends, key):
    links = file(f"{ends},{FIGURES}\n1,2,3,0.2,0.02\n")
    network = read_network(links, file(f",{key},supply,demand\n0,1,1,0\n1,2,0,9\n", "nodes.csv"))
    assert (network.links[0].start, network.nodes["2"].demand) == ("1", 9)


@pytest.mark.parametrize(
    ("headings", "rows", "expected"),
    [
        ("from,to,oneway", ["2,1,-1", "1,2,-1"], 0.2),
        ("from,to,dir_flag", ["2,1,1", "2,1,0"], 0.2),
        ("from,to,link_type", ["2,1,Pump", "2,1,Pipe"], 0.2),
        ("from,to,initial_status", ["1,2,Closed", "1,2,Open"], 0.2),
        ("F_BUS,T_BUS,BR_STATUS", ["1,2,0", "1,2,1"], 0.2),
        ("from,to,status", ["1,2,poor", "1,2,good"], 0.04),
        ("init_node,term_node", ["2,1", "1,2"], 0.2),
        ("from,to", ["1,3", "3,1", "3,2", "2,3"], 0.36),
        ("from,to,two_way", ["1,2,yes", "2,1,yes"], 0.04),
        ("from,to,name", ["1,2,north", "2,1,south"], 0.04),
        ("u,v,from_bus,to_bus", ["1,2,a,b", "1,2,a,b"], 0.04),
        ("WKT,from,to", [f'"LINESTRING ({"0 0," * 50_000}1 1)",1,2'], 0.2),
    ],
)
def test_a_column_or_a_pattern_that_changes_the_meaning_is_used(file, headings, rows, expected):
    links = file("\n".join([f"{headings},{FIGURES}", *(f"{row},3,0.2,0.02" for row in rows)]))
    assert loss(links, source=1, target=2) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("headings", "rows", "question", "answer"),
    [
        ("source,target,u,v", ["1,2,1,2", "1,2,2,3"], "--column from=", {"from": "u", "to": "v"}),
        ("source,target,reverse_cost", ["1,2,5"], "cost of travel", {"cost": "cost"}),
        ("from,to,direction", ["1,2,1"], "one_way=direction", {"one_way": "direction"}),
        ("bus0,bus1,status", ["1,2,closed"], "switched off", {"in_service": ""}),
        ("a,b", ["1,2"], "--column from=", {"from": "A", "to": "b"}),
        ("from,to", ["1,2", "2,1", "2,3", "3,2", "3,4"], "add a column 'one_way'", None),
    ],
)
def test_a_doubt_is_a_question_that_a_column_settles(file, headings, rows, question, answer):
    links = file("\n".join([f"{headings},{FIGURES}", *(f"{row},3,0.2,0.02" for row in rows)]))
    with pytest.raises(InputError, match=question):
        loss(links, source=1, target=2)
    if answer:
        assert loss(links, source=1, target=2, columns=answer) == pytest.approx(0.2)


def test_names_that_are_a_permutation_of_the_index_are_a_question(file):
    links = file(f"from,to,{FIGURES}\n0,1,3,0.2,0.02\n")
    nodes = file(",name,supply,demand\n0,1,1,0\n1,0,0,10\n", "nodes.csv")
    with pytest.raises(InputError, match="--column node="):
        loss(links, nodes)
    assert read_network(links, nodes, headings={"node": "index"}).nodes["1"].demand == 10


def test_a_column_can_be_given_any_role_and_the_summary_says_so(file):
    links = file("from,to,cost,capex,pof (%),after\n1,2,1,3,20,0.02\n")
    roles = {"cost": "capex", "failure": "pof (%)", "failure_hardened": "after"}
    reading = read_tables(links, between=("1", "2"), headings=roles)
    assert (reading.network.links[0].cost, reading.network.figures(0)[0] * 5) == (3, 1)
    assert reading.summary.startswith("1 link, 1 hardenable, 0 one-way; 2 nodes")
    assert "cost=capex" in reading.summary
    for wrong, message in (({"price": "capex"}, "no column has the role"), ({"cost": "x"}, "'x'")):
        with pytest.raises(InputError, match=message):
            read_tables(links, between=("1", "2"), headings=roles | wrong)


def test_a_row_taken_for_a_comment_is_mentioned(file):
    links = file(f"from,to,{FIGURES}\n1,2,3,0.2,0.02\n# 1,2,3,0.2,0.02\n")
    with pytest.warns(UserWarning, match="taking line 3 for a comment"):
        assert loss(links, source=1, target=2) == pytest.approx(0.2)


def test_a_file_a_frame_a_workbook_and_a_graph_give_one_problem(tmp_path):
    links = pd.DataFrame({"u": [1, 2, 2], "v": [2, 1, 3], "name": "Mill Lane", **LINK, "key": 0})
    links["oneway"], links.loc[2, "cost"] = [False, False, True], None
    links.to_csv(tmp_path / "links.csv")
    book = openpyxl.Workbook()
    book.active.append(["A title"])
    for row in [list(links), *links.astype(object).where(links.notna(), None).to_numpy().tolist()]:
        book.active.append(row)
    book.active["E3"].number_format = "0%"
    book.save(tmp_path / "links.xlsx")
    graph = nx.from_pandas_edgelist(links.convert_dtypes(), "u", "v", True, nx.MultiDiGraph)
    sources = (tmp_path / "links.csv", tmp_path / "links.xlsx", links.set_index(["u", "v"]), graph)
    assert len({network_problem(s, source=1, target=3).fingerprint for s in sources}) == 1
    assert loss(graph, source=1, target=3) == pytest.approx(0.36)


def test_a_workbook_is_searched_for_each_table(tmp_path):
    book, path = openpyxl.Workbook(), tmp_path / "all.xlsx"
    sheets = {"Old": [1, 2, 3, 0.5, 0], "New": [1, 2, 3, 0.2, 0], "Sums": [1, 2, "=1+2", 0.2, 0]}
    for name, row in sheets.items():
        sheet = book.create_sheet(name)
        sheet.append(["from", "to", *LINK])
        sheet.append(row)
    for row in (["node", "supply", "demand"], [1, 1, 0], [2, 0, 10]):
        book.active.append(row)
    book.save(path)
    assert loss(f"{path}:new", path) == pytest.approx(2)
    for links, message in ((path, r"all\.xlsx:Old, all"), (f"{path}:Sums", "has no value")):
        with pytest.raises(InputError, match=message):
            loss(links, path)
    path.write_text("from,to")
    with pytest.raises(InputError, match="not an Excel workbook"):
        loss(path, path)


@pytest.mark.parametrize("suffix", ["gpkg", "geojson"])
def test_layers_are_joined_by_their_geometry_in_one_coordinate_system(tmp_path, suffix):
    lines = [LineString([(0, 0), (5, 9), (100, 0)]), LineString([(200, 0), (100, 0)])]
    links = geopandas.GeoDataFrame([LINK] * 2, geometry=lines, crs=3857)
    stated = {"name": ["well", "town"], "supply": [1, 0], "demand": [0, 10]}
    nodes = geopandas.GeoDataFrame(stated, geometry=[Point(0, 0), Point(200, 0)], crs=3857)
    paths = [tmp_path / f"{name * (suffix == 'geojson')}map.{suffix}" for name in "ab"]
    links.to_file(paths[0], layer="pipes")
    nodes.to_crs(4326).to_file(paths[1], layer="places")
    network = read_network(*paths)
    assert [link.name for link in network.links] == ["well-junction 1", "town-junction 1"]
    assert (network.crs, network.links[0].geometry) == ("EPSG:3857", lines[0].wkt)
    assert loss(*paths) == loss(links, nodes) == pytest.approx(3.6)


def test_a_graph_may_hold_text_and_nodes_that_only_equal_the_ends():
    start, end = map(tuple, np.array([[0.0, 0.0], [1.0, 2.0]]))
    graph = nx.Graph([(start, end, {name: str(value) for name, value in LINK.items()})])
    with warnings.catch_warnings(action="error"):
        assert loss(graph, source=(0.0, 0.0), target=(1.0, 2.0)) == pytest.approx(0.2)


def test_too_many_rows_are_refused_before_they_are_read(file):
    with pytest.raises(TooLargeError, match="1,000,000 rows"):
        loss(file(f"from,to,{FIGURES}\n" + "1,2,3,0,0\n" * 1_200_000), source=1, target=2)


def test_parallel_links_that_say_they_run_both_ways_are_believed(tmp_path):
    rows = ["a,b,1,0.5,0,no", "b,a,2,0.4,0,no", "b,c,3,0.3,0,no", "c,b,4,0.2,0,no"]
    (tmp_path / "l.csv").write_text(
        "\n".join(["from,to,cost,failure,failure_hardened,one_way", *rows])
    )
    with pytest.warns(UserWarning, match="parallel links"):
        problem = network_problem(tmp_path / "l.csv", source="a", target="c")
    assert evaluate(problem, [])["loss"].value == pytest.approx(1 - 0.8 * 0.94)
