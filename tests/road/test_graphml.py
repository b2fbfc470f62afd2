import gzip
from random import Random

import networkx as nx
import osmnx
import pytest

from experiments.inputs import bundled
from experiments.road.streets.graphml import read_graphml
from xor_smoo.errors import InputError

SAMPLE = """<?xml version='1.0' encoding='utf-8'?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="x" for="node" attr.name="x" attr.type="string"/>
  <key id="y" for="node" attr.name="y" attr.type="string"/>
  <key id="g" for="edge" attr.name="geometry" attr.type="string"/>
  <graph edgedefault="directed">
    <node id="töölö"><data key="x">24.91</data><data key="y">60.18</data></node>
    <node id="b"><data key="x">24.92</data><data key="y">60.18</data></node>
    <edge source="töölö" target="b" id="0"/>
    <edge source="töölö" target="b" id="1">
      <data key="g">LINESTRING (24.91 60.18, 24.915 60.19, 24.92 60.18)</data>
    </edge>
    <edge source="b" target="töölö" id="0"/>
  </graph>
</graphml>
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "a.graphml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_graphml(path)

    return read


def test_parallel_edges_and_bends_are_kept(read):
    streets = read(SAMPLE)
    shapes = {segment.name: len(segment.shape) for segment in streets.segments}
    assert shapes == {"b-töölö": 2, "töölö-b-0": 2, "töölö-b-1": 3}
    assert streets.geographic


def test_an_undirected_edge_goes_both_ways(read):
    text = SAMPLE.replace('"directed"', '"undirected"').replace('ö" id="0"', 'ö" id="2"')
    assert len(read(text).segments) == 6


def test_projected_coordinates_are_not_degrees(read):
    assert not read(SAMPLE.replace(">60.18<", ">6673000<")).geographic


def test_the_bundled_network_reads_as_in_osmnx():
    path = bundled("helsinki_drive.graphml")
    theirs = sorted((str(u), str(v)) for u, v in osmnx.load_graphml(path).edges())
    assert [(s.start, s.end) for s in read_graphml(path).segments] == theirs


@pytest.mark.parametrize(
    "content",
    [
        SAMPLE.encode("utf-8-sig"),
        SAMPLE.encode("utf-16"),
        SAMPLE.replace("utf-8", "utf-16").encode("utf-16"),
        gzip.compress(SAMPLE.encode()),
        SAMPLE.replace("\n", "\r\n").replace("  ", "\t").strip(),
        "\n\n" + SAMPLE.replace("\n", "\n\n"),
        SAMPLE.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
        SAMPLE.replace('name="x"', 'name="Lon"').replace('name="y"', 'name="Lat"'),
    ],
    ids=["bom", "utf16", "declared", "gzip", "crlf", "blank", "bare", "lon-lat"],
)
def test_other_forms_read_the_same(read, content):
    assert read(content) == read(SAMPLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</graph>", "", ":15: not GraphML: mismatched tag"),
        (">24.92<", ">east<", ":8: node b has the coordinate 'east'"),
        (">24.92<", ">nan<", ":8: node b has the coordinate 'nan'"),
        ('<data key="x">24.92</data>', "", ":8: node b has no coordinates"),
        ('source="b"', 'source="c"', ":13: an edge ends at 'c'"),
        ('node id="b"', 'node id="töölö"', ":7: 2 nodes have the id"),
        ('id="1"', 'id="0"', ":9: two edges from töölö to b have the same id"),
        ('"directed"', '"upward"', ":6: edgedefault cannot be 'upward'"),
        ("</graph>", "<hyperedge/></graph>", ":14: a hyperedge is not a street"),
        ("</graph>", "</graph><graph><locator/></graph>", ":14: a locator"),
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "entity definitions"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SAMPLE.replace(old, new))


def document(body, keys="", crs=None):
    keys += "".join(f'<key id="{key}" attr.name="{key}"/>' for key in ("x", "y", "lon", "lat"))
    data = f'<data key="crs">{crs}</data>' if crs else ""
    return f'<graphml>{keys}<graph edgedefault="directed">{data}{body}</graph></graphml>'


def node(name, inside="", **values):
    data = "".join(f'<data key="{key}">{value}</data>' for key, value in values.items())
    return f'<node id="{name}">{data}{inside}</node>'


def edge(source, target, more=""):
    return f'<edge source="{source}" target="{target}" {more}/>'


def names(streets):
    return [segment.name for segment in streets.segments]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_random_graphs_read_as_in_networkx(read, kind):
    random = Random(1)
    graph = kind((str(random.randrange(7)), str(random.randrange(7))) for _ in range(40))
    for attributes in graph.nodes.values():
        attributes.update(x=random.choice([3, 4.5]), y=random.uniform(0, 500), open=True)
    streets = read("\n".join(nx.generate_graphml(graph)))
    assert [(s.start, s.end) for s in streets.segments] == sorted(graph.to_directed().edges())
    assert streets.junctions == {n: (a["x"], a["y"]) for n, a in graph.nodes.items()}
    assert len(set(names(streets))) == len(streets.segments)


def test_nested_graphs_have_their_own_direction_and_groups_can_be_ends(read):
    inner = f"<graph>{node('c', x=4, y=6)}{edge('c', 'a')}</graph>"
    middle = node("b", x=2, y=2) + node("h", inner, x=90, y=90) + edge("b", "c", 'directed="1"')
    group = node("g", f'<graph edgedefault="undirected">{middle}</graph>')
    port = node("a", '<port name="p"><data key="x">7</data></port>', x=0, y=0)
    streets = read(document(port + group + node("legend") + edge("a", "g", 'sourceport="p"')))
    assert names(streets) == ["a-c", "a-g", "b-c", "c-a"]
    assert streets.junctions == {"a": (0, 0), "b": (2, 2), "c": (4, 6), "g": (46, 46)}


def test_a_default_applies_only_to_its_own_kind_of_element(read):
    keys = '<key id="e" for="edge" attr.name="y"><default>5</default></key>'
    body = node("a", x=1) + node("b", x=2, y=3) + edge("a", "b")
    with pytest.raises(InputError, match="node a has no coordinates"):
        read(document(body, keys))
    assert read(document(body, keys.replace('"edge"', '"all"'))).junctions["a"] == (1, 5)


@pytest.mark.parametrize("geometry", ["nan", "[[1, 2]]", "LINESTRING (5000 5000, 6000 6000)"])
def test_a_geometry_that_is_of_no_use_gives_a_straight_line(read, geometry):
    bent = "LINESTRING (24.91 60.18, 24.915 60.19, 24.92 60.18)"
    assert {len(s.shape) for s in read(SAMPLE.replace(bent, geometry)).segments} == {2}


def test_names_are_distinct_whatever_the_ids(read):
    ids = ["1", "2", "3", "0", "1-2", "2-3", "2-0", "(1)", "(2-3)", "(1-2)", "(3)"]
    nodes = "".join(node(name, x=n, y=n) for n, name in enumerate(ids))
    edges = "".join(edge(u, v) for u in ids for v in ids) + edge("1", "2")
    found = names(read(document(nodes + edges)))
    assert len(set(found)) == len(ids) ** 2 + 1
    assert {"3-1", "(1)-(2)-(0)"} <= set(found)


SYDNEY = (151.2, -33.87)


@pytest.mark.parametrize(
    ("crs", "x", "y", "location"),
    [
        ("EPSG:32756", 333500, 6250800, SYDNEY),
        ("+proj=utm +zone=56 +south +ellps=WGS84 +units=m", 333500, 6250800, SYDNEY),
        ("{'init': 'epsg:32756'}", 333500, 6250800, SYDNEY),
        ("EPSG:3857", 16831500, -4011360, SYDNEY),
        ("EPSG:2193", 1748700, 5427900, (174.78, -41.29)),  # its axes are north, then east
        ("EPSG:5514", -743000, -1043000, (14.42, 50.09)),  # negative, and in the north
        ("+init=epsg:4326", *SYDNEY, SYDNEY),
        (None, *SYDNEY, SYDNEY),
        ("EPSG:4326", 333500, 6250800, None),
        ("my drawing", 333500, 6250800, None),
        (None, 333500, 6250800, None),
        (None, 0.3, -0.6, None),
    ],
)
def test_where_the_streets_lie(read, crs, x, y, location):
    body = node("a", x=x, y=y) + node("b", x=x + 0.001, y=y) + edge("a", "b")
    found = read(document(body, crs=crs)).location
    assert found == (location and pytest.approx(location, abs=0.02))


def test_latitudes_need_no_crs_and_may_span_a_country_or_the_date_line(read):
    body = node("a", lon=178, lat=-18) + node("b", lon=-179, lat=-16) + edge("a", "b")
    streets = read(document(body))
    assert (streets.geographic, streets.location) == (True, (179.5, -17))
