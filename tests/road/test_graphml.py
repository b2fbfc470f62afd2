import gzip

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
        ('source="b"', 'source="c"', "node c has no coordinates"),
        ('node id="b"', 'node id="töölö"', ":7: 2 nodes have the id"),
        ('id="1"', 'id="0"', ":9: two edges from töölö to b have the same id"),
        ("LINESTRING", "LINE", ":9: the geometry of edge"),
        ('key="g"', 'key="h"', "not valid GraphML"),
        ("</graph>", "</graph><graph/>", "one <graph>, but found 2"),
        ("<graphml ", '<!DOCTYPE g [<!ENTITY a "b">]><graphml ', "entity definitions"),
    ],
)
def test_faults_are_named(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(SAMPLE.replace(old, new))
