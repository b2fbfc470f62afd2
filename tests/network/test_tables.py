"""The two CSV files, however a spreadsheet saved them."""

from fractions import Fraction

import pytest

from xor_smoo import InputError, network_problem
from xor_smoo.network.model import Failure, Link, Network, Node
from xor_smoo.network.tables import read_network

HEADER = "from,to,cost,failure,failure_hardened\n"
LINKS = HEADER + "plant,mill,1400,0.3,0.02\nmill,café,7.5,0.2,0.025\n"
NODES = "node,supply,demand\nplant,1,0\ncafé,0,1250\n"
NETWORK = Network(
    (
        Link("plant-mill", "plant", "mill", 1400, (Failure(Fraction("0.3"), Fraction("0.02")),)),
        Link("mill-café", "mill", "café", 7.5, (Failure(Fraction("0.2"), Fraction("0.025")),)),
    ),
    {"plant": Node(supplies=True), "mill": Node(), "café": Node(demand=1250)},
)


@pytest.fixture
def read(tmp_path):
    def call(links=LINKS, nodes=NODES, encoding="utf-8", **options):
        (tmp_path / "links.csv").write_bytes(links.encode(encoding))
        (tmp_path / "nodes.csv").write_bytes(nodes.encode(encoding))
        return read_network(tmp_path / "links.csv", tmp_path / "nodes.csv", **options)

    return call


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    ("links", "nodes"),
    [
        (LINKS, NODES),
        (
            "sep=;\r\nStorm plan;;;;\r\n;;;;\r\nFROM;To;Cost (€);Failure;Failure hardened\r\n"
            "PLANT;mill;1.400 €;30%;2 %\r\n;;;;\r\nMill; Café ;7,50 €;0,2;2,5E-2\r\n",
            "Node;Supply;Demand\r\nplant;WAHR;\r\ncafé;FALSCH;1.250\r\n",
        ),
        (
            "Failure if hardened (%),Failure probability (%),Source,Target,Cost\n"
            '2,30,plant,mill,"$1,400"\n2.5%,20,mill,café,7.5\n',
            'id,demand,supply\nplant,-,yes\ncafé,"1,250",no\n',
        ),
        (
            "from\tto\tcost\tfailure\tFailureHardened\n"
            "plant\tmill\t1\xa0400\t0,3\t,02\nmill\tcafé\t7,5\t0,2\t0,025\n",
            "node\tsupply\tdemand\nplant\t80\t0\ncafé\t0\t1'250\n",
        ),
    ],
)
def test_every_way_of_saving_gives_the_same_network(read, links, nodes, encoding):
    assert read(links, nodes, encoding) == NETWORK


def test_the_optional_columns(read):
    network = read(
        "name,from,to,cost,failure,failure_hardened,one-way,can harden\n"
        "#1,plant,café,1,0.5,0.1,yes,\n"
        ",plant,café,2,0.5,0.1,no,yes\n"
        ",plant,café,3,0.5,0.1,,no\n"
        ",plant,café,,0.5,0.1,,\n"
        "plant-café#2,plant,café,5,0.5,,TRUE,\n",
        "node,supply,demand,lat,lon\nplant,1,0,60.1,24.9\ncafé,0,2,,\n",
    )
    assert [(link.name, link.cost, link.one_way) for link in network.links] == [
        ("#1", 1, True),
        ("plant-café", 2, False),
        ("plant-café#3", None, False),
        ("plant-café#4", None, False),
        ("plant-café#2", None, True),
    ]
    assert network.geographic
    assert [node.position for node in network.nodes.values()] == [(24.9, 60.1), None]


def test_hazards_may_share_one_hardened_column(read):
    network = read("from,to,cost,flood failure,failure_wind,failure_hardened\nplant,café,1,1,.5,0")
    assert network.hazards == ("flood", "wind")
    assert network.links[0].failures == (Failure(1, 0), Failure(0.5, 0))


def test_case_tells_nodes_apart_where_the_nodes_file_does(read):
    network = read(HEADER + "a,A,1,0.5,0\n", "node,supply,demand\na,1,0\nA,0,1\n")
    assert list(network.nodes) == ["a", "A"]


def test_a_source_and_a_target_replace_supplies_and_demands(read):
    nodes = read(between=("MILL", "plant")).nodes
    assert nodes == {"plant": Node(demand=1), "mill": Node(supplies=True), "café": Node()}


@pytest.mark.parametrize(
    ("links", "nodes", "message"),
    [
        (LINKS, NODES + "mil,0,3", "nodes.csv:4: unknown node 'mil'.*did you mean 'mill'"),
        (LINKS + "mill,caffé,1,0,0", NODES + "mill,0,0", "links.csv:4: unknown node 'caffé'"),
        (LINKS + "a,b,1,30,2", NODES, r"links.csv:4: .* 30 is outside 0 to 1; .* write 30%"),
        (LINKS + "a,b,1,0.3,-0.1", NODES, "links.csv:4: .* -0.1 is outside 0 to 1"),
        (LINKS + "a,b,1,0.3,0.4", NODES, "links.csv:4: hardening makes the link worse"),
        (LINKS + "a,b,-1,0.3,0.1", NODES, "links.csv:4: the cost -1 is negative"),
        (LINKS + "a,b,1e999,0,0", NODES, "links.csv:4: cost is '1e999', which is too large"),
        (LINKS + "a,b,1,,0.1", NODES, "links.csv:4: failure is blank"),
        (LINKS + "a,,1,0.3,0.1", NODES, "links.csv:4: a link needs a node under both"),
        (LINKS + "a,b,#REF!,0.3,0.1", NODES, "links.csv:4: cost is '#REF!', not a number"),
        (LINKS + 'a,b,1,"0,3",0', NODES, "links.csv:4: failure mixes .* '0.3' on line 2"),
        (HEADER.replace(",", ";") + "plant;café;1.400;1;0", NODES, "may mean 1.4 or 1400"),
        (f'{HEADER[:-1]},note\nplant,café,1,1,0,"12\na,b,1,1,0,c', NODES, ":2: a quotation mark"),
        (f"oneway,{HEADER}maybe,plant,café,1,1,0", NODES, ":2: oneway is 'maybe', not yes or no"),
        (f"hardenable,{HEADER}yes,plant,café,,1,0", NODES, ":2: .* needs a cost"),
        (f"failure_ice,{HEADER}1,plant,café,1,1,0", NODES, ":1: .* needs 'failure_hardened_ice'"),
        (LINKS.replace("cost", "price"), NODES, "links.csv:1: there is no 'cost'"),
        (NODES, NODES, "links.csv: found no header row with 'from' and 'to'"),
        (HEADER, NODES, "no rows below the header"),
        (LINKS, NODES + "plant,0,1", "nodes.csv:4: line 2 has the node 'plant' too"),
        (LINKS, NODES + "mill,0,-2", "nodes.csv:4: the demand -2 is negative"),
    ],
)
def test_a_fault_is_named_with_its_line(read, links, nodes, message):
    with pytest.raises(InputError, match=message):
        read(links, nodes)


def test_likely_slips_are_pointed_out(read, tmp_path):
    notes = []
    read(f"{HEADER[:-1]},owner\nplant,mill,1,1,0,a\nmill.,café,1,1,0,b\n", note=notes.append)
    assert [note.partition(": ")[2] for note in notes] == [
        "check the spelling of dead ends that the nodes file lacks: "
        "'mill' on line 2, 'mill.' on line 3",
        "'mill' and 'mill.' are taken as two nodes",
        "ignoring the columns owner",
    ]
    with pytest.warns(UserWarning, match="links.csv") as warned:
        network_problem(tmp_path / "links.csv", tmp_path / "nodes.csv")
    assert len(warned) == 3
