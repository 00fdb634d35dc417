"""What other tools export, and what only looks like an edge list: the right rows, or a refusal by name."""

import re
import shlex
import warnings
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import d2clib
from d2clib import InputError, read
from d2clib.cli import main

INPUTS = Path(__file__).parents[1] / "inputs"
PAIRS = [("a", "b"), ("b", "c"), ("c", "a"), ("c", "d")]


def rows(data):
    frame = data.stream(sites=1, times=1).to_frame()
    return list(frame[["source", "target", "weight"]].itertuples(index=False, name=None))


@pytest.fixture
def save(tmp_path):
    def save(content, name="edges.txt"):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def table(header, pattern):
    return "\n".join([header, *(pattern.format(u, v, n=n + 1) for n, (u, v) in enumerate(PAIRS))]).lstrip(
        "\n"
    )


@pytest.mark.parametrize(
    ("header", "pattern", "weight"),
    [
        ("start,end", "{},{}", 1),
        ("head,relation,tail", "{},likes,{}", 1),
        ("protein1 protein2 combined_score", "{} {} 900", 1),
        (":START_ID(Person),:END_ID(Person),weight:float,:TYPE", "{},{},2.5,KNOWS", 2.5),
        ("~id,~from,~to,~label", "e{n},{},{},knows", 1),
        ("Source (id),Target (id),Weight [kg]", "{},{},2.5", 2.5),
        ("src_ip,src_port,dst_ip,dst_port,weight_kg", "{},80,{},443,3", 3),
        ("start,end,person_a,person_b", "2024-01-01,2024-01-02,{},{}", 1),
        ("start_station_name,start_station_id,end_station_name,end_station_id", "X,{},Y,{}", 1),
        ("ride,PULocationID,DOLocationID,start_lat,end_lat", "r{n},{},{},1.5,2.5", 1),
        ('"from" "to" "weight"', '"{n}" "{}" "{}" 2', 2),
        ("source,target,features", "{},{},0.1,0.2,0.3", 1),
        ("source:target:weight", "{}:{}:2", 2),
        ("", "{}::{}::4", 4),
        ("", "{}\x01{}\x012", 2),
        ("", "{} -> {}", 1),
        ("nodedef>name VARCHAR\na\nb\nedgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE", "{},{},2.5", 2.5),
    ],
)
def test_headers_and_separators(save, header, pattern, weight):
    with warnings.catch_warnings(action="error"):
        assert rows(read(save(table(header, pattern)))) == [(u, v, weight) for u, v in PAIRS]


@pytest.mark.parametrize(("name", "nodes", "edges"), [("people.gdf", 6, 7), ("short-header.csv", 6, 7)])
def test_sizes(name, nodes, edges):
    data = read(INPUTS / name)
    assert (len(data.nodes), len(data)) == (nodes, edges)


@pytest.mark.parametrize(
    "columns",
    ["source=who,target=Whom,weight=minutes", {"source": "who", "target": "whom", "weight": "minutes"}],
)
def test_columns_by_name(save, columns):
    path = save(table("minutes,whom,who,weight", "7,{1},{0},1"))
    with pytest.warns(UserWarning, match="bipartite=True"):
        assert rows(read(path, columns=columns)) == [(u, v, 7) for u, v in PAIRS]
        assert rows(d2clib.from_frame(pd.read_csv(path), columns=columns)) == [(u, v, 7) for u, v in PAIRS]


def test_columns_by_name_leave_the_rest_to_the_header(save):
    path = save(table("source,target,weight,cost", "{},{},2,5"))
    assert [rows(read(path, columns=f"weight={name}"))[0][2] for name in ("cost", "-")] == [5, 1]
    for columns, message in [
        ("weight=price", "weight=price' must match.*cost"),
        ("source=cost,target=cost", "two roles"),
        ("source=cost,target", "all as ROLE=NAME"),
    ]:
        with pytest.raises(InputError, match=message):
            read(path, columns=columns)


# Two kinds of node


def test_users_and_items(tmp_path):
    path = INPUTS / "users-and-items.csv"
    for columns in (None, "source,target", "source=user_id,target=item_id"):
        with pytest.warns(UserWarning, match="both as user and as item.*bipartite=True"):
            read(path, columns=columns)
    assert (
        main(shlex.split(f"cluster {path} --bipartite --k 2 --algorithm cntrl --times 1 --out {tmp_path}"))
        == 0
    )
    labels = pd.read_csv(tmp_path / "labels.csv")
    assert labels["node"].str.split(":").str[0].value_counts().to_dict() == {"user": 24, "item": 16}
    assert labels["cluster"].value_counts().tolist() == [20, 20]
    assert rows(d2clib.from_frame(pd.read_csv(path), bipartite=True)) == rows(read(path, bipartite=True))
    assert len(read(path, bipartite=True)) == 120


def test_other_bipartite_forms(save):
    assert rows(read(save("% bip unweighted\n1 1\n"))) == [("source:1", "target:1", 1)]
    market = save("%%MatrixMarket matrix coordinate real general\n1 2 2\n1 1 3\n1 2 4\n")
    assert rows(read(market, bipartite=True)) == [("row:1", "column:1", 3), ("row:1", "column:2", 4)]
    assert rows(d2clib.from_matrix([[3, 0]], bipartite=True)) == [("row:0", "column:0", 3)]


# Bad rows


def test_trips():
    with pytest.raises(InputError, match=r"line 9: the target is empty.*skip_bad_rows=True"):
        read(INPUTS / "trips.csv")
    with pytest.warns(UserWarning, match="skipped 1 bad row.*line 9"):
        data = read(INPUTS / "trips.csv", skip_bad_rows=True)
    assert (len(data), data.nodes.tolist()) == (7, list("abcxyz"))
    assert d2clib.simulate(data.stream(), k=None).settings["input"]["bad_rows"] == 1


@pytest.mark.parametrize(
    "bad",
    [
        b"x,,1,1",
        b",x,1,1",
        b"x",
        b"x,y,-1,1",
        b"x,y,much,1",
        b"x,y,1,soon",
        b"x,y,1,1,1",
        b'"x,y,1,1',
        b"x\xff,y,1,1",
    ],
)
def test_each_kind_of_bad_row_is_skipped_and_counted(save, bad):
    good = "é,b,1,1\n".encode()
    path = save(b"source,target,weight,time\n" + good * 3 + bad + b"\n" + good * 2)
    with pytest.raises(InputError, match="line 5"):
        read(path)
    with pytest.warns(UserWarning, match="skipped 1 bad row.*line 5"):
        assert rows(read(path, skip_bad_rows=True)) == [("é", "b", 1)] * 5


def test_a_doubt_is_no_bad_row(save):
    with pytest.raises(InputError, match="dates="):
        read(save("source,target,time\na,b,01/02/2024\n"), skip_bad_rows=True)


# What is no edge list

MATRIX = pd.DataFrame(np.loadtxt(INPUTS / "matrix.txt", int), list("abcdefgh"), list("abcdefgh"))


@pytest.mark.parametrize("columns", [None, "source,target"])
@pytest.mark.parametrize(
    ("content", "what"),
    [
        ((INPUTS / "matrix.txt").read_text(), "adjacency matrix"),
        (MATRIX.to_csv(), "adjacency matrix"),
        (MATRIX.to_csv(sep=" ", index_label=False), "adjacency matrix"),
        (MATRIX.to_csv(index=False), "adjacency matrix"),
        (MATRIX.to_csv(header=False), "adjacency matrix"),
        (pd.DataFrame(MATRIX.to_numpy()).to_csv(), "adjacency matrix"),
        ("0 1 1\n1 0 1\n1 1 0\n", "adjacency matrix"),
        ((INPUTS / "adjacency-list.csv").read_text(), "adjacency list"),
        ("\n".join(nx.generate_adjlist(nx.karate_club_graph())), "adjacency list"),
        ("a: b c\nb: c\nc: a b d\n", "adjacency list"),
        ("graph G {\n a -- b\n}", "DOT"),
        ("c a comment\np edge 3 2\ne 1 2\ne 2 3\n", "DIMACS"),
        ("dl n=3\nformat = edgelist1\ndata:\n1 2\n", "UCINET"),
    ],
)
def test_lookalikes_are_named(save, content, what, columns):
    with pytest.raises(InputError, match=what) as refusal:
        read(save(content), columns=columns)
    assert "columns=" not in str(refusal.value)


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("", "{} likes {}"),
        ("", "e{n} {} {} red"),
        ("id,from_city,to_city,from_town,to_town", "e{n},{0},{1},{0},{1}"),
        ("id,vehicle,giver,taker", "e{n},bike,{},{}"),
    ],
)
def test_every_suggestion_gives_the_right_edges(save, header, pattern):
    path = save(table(header, pattern))
    with pytest.raises(InputError, match="columns=") as refusal:
        read(path)
    for columns in re.findall(r"columns='([^'A-Z]*source[^'A-Z]*)'", str(refusal.value)):
        assert [row[:2] for row in rows(read(path, columns=columns))] == PAIRS


# Graph files


def test_graph_files_lose_nothing(save):
    assert [row[2] for row in rows(read(INPUTS / "exponents.gml"))] == [0.5, 1e-5]
    assert [row[2] for row in rows(read(INPUTS / "default-weight.graphml"))] == [5, 5]
    assert len(read(INPUTS / "nested.graphml")) == 3
    same_id = '<edge id="e" source="a" target="b"/><edge id="e" source="a" target="b" directed="true"/>'
    assert len(read(save(f"<graphml><graph>{same_id}</graph></graphml>"))) == 2
    with pytest.raises(InputError, match="hyperedges"):
        read(save("<graphml><graph><hyperedge/></graph></graphml>"))
    assert "unused edge attributes: highway, length" in read(INPUTS / "roads.graphml").summary
    assert rows(read(INPUTS / "roads.graphml", columns="weight=length"))[0] == ("101", "102", 120.5)


def test_graphml_agrees_with_networkx(tmp_path):
    graph = nx.les_miserables_graph()
    nx.write_graphml(graph, tmp_path / "g.graphml")
    assert rows(read(tmp_path / "g.graphml")) == list(graph.edges(data="weight"))


@pytest.mark.parametrize(
    ("name", "between", "length"),
    [
        ("roads.graphml", "101 104", "240.5"),
        ("named-nodes.graphml", "ann flo", "3"),
        ("named-nodes.graphml", "n0 n5", "3"),
    ],
)
def test_distances(name, between, length, tmp_path, capsys):
    assert (
        main(shlex.split(f"distances {INPUTS / name} --between {between} --stretch 1 --out {tmp_path}")) == 0
    )
    assert capsys.readouterr().out.strip() == length


# Folders, and types


@pytest.mark.parametrize("partitions", [["site"], ["source"], ["date", "site"]])
def test_a_folder_of_parquet_parts_is_what_pandas_reads(tmp_path, partitions):
    frame = pd.DataFrame(PAIRS, columns=["source", "target"])
    frame = frame.assign(site=["n/e", "s", "s", "n/e"], date=["2024-01-13", "2024-01-14"] * 2)
    frame.to_parquet(tmp_path, partition_cols=partitions)
    expected = d2clib.from_frame(pd.read_parquet(tmp_path).astype(str)).stream(times=2).to_frame()
    frame[:0].to_parquet(tmp_path / "empty.parquet")
    (tmp_path / "_SUCCESS").touch()
    assert read(tmp_path).stream(times=2).to_frame().to_numpy().tolist() == expected.to_numpy().tolist()


def test_a_folder_of_text_parts(save, tmp_path):
    for name, content in {
        "part-10": "to,from\nc,b\n",
        "part-2": "from,to\na,b\n",
        "part-3": "",
        ".crc": "\0",
    }.items():
        save(content, f"site=x/{name}")
    assert rows(read(tmp_path)) == [("a", "b", 1), ("b", "c", 1)]
    assert read(tmp_path).stream().site_names.tolist() == ["x"]
    save("from,to\nd,\n", "site=y/part-0")
    with pytest.raises(InputError, match="part-0, line 2"):
        read(tmp_path)


@pytest.mark.parametrize(
    "target",
    [
        ["2", "3", "1"],
        [2.0, 3.0, 1.0],
        [b"2", b"3", b"1"],
        [2, "3", 1],
        pd.Categorical(["2", "3", "1"]),
        np.uint8([2, 3, 1]),
    ],
)
def test_ends_of_different_types_meet(target):
    assert len(d2clib.from_frame(pd.DataFrame({"source": [1, 2, 3], "target": target})).nodes) == 3
