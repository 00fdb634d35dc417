"""Files in: the rows that they hold, or an error that names the cause."""

import bz2
import csv
import gc
import gzip
import io
import lzma
import subprocess
import sys
import threading
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from fast_attempts import record_fast_attempts
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.csgraph import connected_components

from d2clib import InputError
from d2clib.readers import detection, opening, read, read_log, tables, text
from d2clib.readers import rows as collecting
from d2clib.streams.log import Spool

INPUTS = Path(__file__).parents[1] / "inputs"
PATH = "source,target,weight\na,b,1.5\nb,c,2\n"
PATH_ROWS = [("a", "b", 1.5), ("b", "c", 2.0)]
MARCH_13 = datetime(2024, 3, 13, tzinfo=UTC).timestamp()


def rows(log):
    """Return (source, target), followed by the weight and the clock where the log has them."""
    ends = [log.nodes[end[:]].tolist() for end in (log.source, log.target)]
    return list(zip(*ends, *(c[:].tolist() for c in (log.weight, log.clock) if c is not None), strict=True))


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    folder = tmp_path_factory.mktemp("readers")

    def save(content, name="edges.txt"):
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return folder / name

    return save


@pytest.fixture
def small_chunks(monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 300)
    monkeypatch.setattr(text, "FIRST_BLOCK", 300)
    monkeypatch.setattr(tables, "CHUNK", 50)
    monkeypatch.setattr(collecting, "CHUNK", 50)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, lambda b: zipped({"e.csv": b, "README": "words"})]


# Awkward inputs


@pytest.mark.parametrize(
    ("name", "nodes", "edges"),
    [
        ("two-triangles.csv", "a b c x y z", 6),
        ("self-loop.csv", "a b c x y z", 7),
        ("zero-weight.csv", "a b c x y z", 6),
        ("tiny-weights.csv", "a b c x y z", 7),
        ("hash-in-name.txt", "ann#1 bo cy x y z", 7),
        ("ids-stay-text.csv", "NA null 007 7 1e3 nan", 7),
        ("huge-ids.csv", "9007199254740993 9007199254740992 5 1 2 3", 7),
        ("ids-look-like-code.csv", "=1+1 <b>x</b> $a_$ x y z", 7),
        ("spreadsheet.csv", "Zoë Åsa Bo x y z", 7),
        ("third-column-is-time.txt", "1 2 3 4 5 6", 6),
    ],
)
def test_awkward_input(name, nodes, edges):
    log = read_log(INPUTS / name)
    assert (log.nodes.tolist(), len(log)) == (nodes.split(), edges)
    assert (log.self_loops, log.zero_weights) == (name == "self-loop.csv", name == "zero-weight.csv")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("negative-weight.csv", "line 3: weight is '-1'"),
        ("missing-weight.csv", "line 3: weight is empty"),
        ("delete-unknown-edge.csv", "line 5: deletes edge a–z"),
        ("header-only.csv", "has no edges"),
    ],
)
def test_faulty_input(name, message):
    with pytest.raises(InputError, match=message):
        read(INPUTS / name).graph()


def test_values_of_awkward_inputs():
    assert rows(read_log(INPUTS / "spreadsheet.csv"))[0] == ("Zoë", "Åsa", 1.5, MARCH_13)
    assert read_log(INPUTS / "tiny-weights.csv").weight.tolist() == [1e-12] * 6 + [1e-14]
    assert connected_components(read(INPUTS / "stray-pair.csv").graph())[0] == 2
    timed = read_log(INPUTS / "third-column-is-time.txt")
    assert timed.weight is None
    assert timed.clock[0] == 1_700_000_000
    assert "columns source,target,time" in timed.summary


def test_summary_is_one_line_per_file():
    summary = read([INPUTS / "self-loop.csv", INPUTS / "zero-weight.csv"]).summary.splitlines()
    assert summary[0].endswith("commas; columns source,target; 6 nodes, 7 edges; dropped 1 self-loop")
    assert summary[1].endswith("dropped 1 zero weight")


# Real files


@pytest.mark.parametrize(
    ("name", "columns", "nodes", "edges", "loops"),
    [
        ("workplace_InVS15_tij.dat.gz", "time,source,target", 217, 78_249, 0),
        ("workplace_InVS15_tij.dat.gz", None, 217, 78_249, 0),
        ("primaryschool.csv.gz", "time,source,target", 242, 125_773, 0),
        ("primaryschool.csv.gz", None, 242, 125_773, 0),
        ("email-Eu-core.txt", None, 986, 25_571 - 642, 642),
        ("email-Eu-core-temporal-Dept1.txt.gz", "source,target,time", 309, 61_046, 0),
        ("facebook_combined.txt", None, 4_039, 88_234, 0),
        ("formats/ca-GrQc.txt", None, 5_241, 28_980 - 12, 12),
        ("formats/out.moreno_lesmis_lesmis", None, 77, 254, 0),
        ("formats/moreno_oz.edges", None, 217, 2_672, 0),
        ("formats/asoiaf-book1-edges.csv", None, 187, 684, 0),
        ("formats/chesapeake.mtx", None, 39, 170, 0),
        ("formats/ca-netscience.mtx", None, 379, 914, 0),
        ("formats/lesmiserables.gml", None, 77, 254, 0),
        ("formats/airlines.graphml", None, 235, 2_101, 0),
        ("formats/USAir97.net", None, 332, 2_126, 0),
    ],
)
def test_real_file(real_file, name, columns, nodes, edges, loops):
    log = read_log(real_file(name), columns=columns)
    assert (len(log.nodes), len(log), log.self_loops) == (nodes, edges, loops)
    assert (log.clock is not None) == name.endswith(".gz")


def test_real_weights_agree_between_formats(real_file):
    konect, gml = (
        read_log(real_file(f"formats/{n}")) for n in ("out.moreno_lesmis_lesmis", "lesmiserables.gml")
    )
    assert sorted(konect.weight) == sorted(gml.weight)
    assert gml.weight.sum() == 820


@pytest.mark.parametrize(
    ("name", "columns", "components"),
    [
        ("email-Eu-core-temporal-Dept1.txt.gz", "source,target,time", 9),
        ("formats/ca-GrQc.txt", None, 354),  # the 355th is a node that has only a self-loop
    ],
)
def test_real_components(real_file, name, columns, components):
    assert connected_components(read(real_file(name), columns=columns).graph())[0] == components


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("formats/Hamrle1.mtx", r"entry \(2, 2\) is -0.2039"),
        ("formats/lesmis.graph", "METIS"),
        ("HEP-th-new.mat", "loadmat"),
        ("sculpture.jpg", "binary"),
        ("email-Eu-core-temporal-Dept1.txt.gz", "columns='source,target,time'"),
    ],
)
def test_real_file_refused(real_file, name, message):
    with pytest.raises(InputError, match=message):
        read(real_file(name))


# Delimited text


@pytest.mark.parametrize(
    "content",
    [
        "sep=;\nFROM;TO;WEIGHT\na;b;1,5\nb;c;2\n",
        "Calls, 2024\n\nSource,Target,Weight\n,,\na,b,1.5\n\nb,c,2",
        " source , target , weight ,\n a , b , 1.5 ,\n b , c , 2 ,\n",
        ",source,target,weight\n0,a,b,1.5\n1,b,c,2\n",
        'source,target,note,weight\na,b,"two\nlines, ""quoted""",1.5\nb,c,,2\n',
        "source,target,weight\na,b,1.5\nsource,target,weight\nb,c,2\n",
        "# FromNodeId\tToNodeId\tWeight\na\tb\t1.5\nb\tc\t2\n",
        "a   b  1,5\n  b c 2\n",
        "a b {'weight': 1.5}\nb c {'weight': 2}\n",
        "p|q|w\na|b|1.5\nb|c|2\n",
    ],
)
def test_layouts(save, content):
    assert rows(read_log(save(content))) == PATH_ROWS


def test_konect_banner_names_the_columns(save):
    log = read_log(save("% sym posweighted\n1 2\t1.5 10\n2 3\t2 20\n"))
    assert rows(log) == [("1", "2", 1.5, 10), ("2", "3", 2, 20)]
    assert read_log(save("% sym dynamic\n1 2 +1 10\n1 2 -1 20\n")).op.tolist() == [1, -1]


@pytest.mark.parametrize("header", ["person1,person2", "Author A,Author B", "caller,callee"])
def test_header_above_text_ids(save, header):
    assert rows(read_log(save(f"{header}\nann,bo\nbo,cy\n"))) == [("ann", "bo"), ("bo", "cy")]


@pytest.mark.parametrize("content", ["u,v\nv,w\nw,u\n", "host1,host2\nhost3,host4\nhost4,host5\n"])
def test_first_edge_is_no_header(save, content):
    assert len(read_log(save(content))) == 3


@pytest.mark.parametrize(
    ("written", "flag"),
    [("utf-8-sig", None), ("utf-16", None), ("utf-16-be", None), ("cp1252", None), ("cp850", "cp850")],
)
def test_encodings(save, written, flag):
    log = read_log(save("source,target\nZoë,Åsa\n".encode(written)), encoding=flag)
    assert rows(log) == [("Zoë", "Åsa")]
    assert ("--encoding" in log.summary) == (written == "cp1252")


@pytest.mark.parametrize(
    ("cell", "options", "value"),
    [
        ("1.234,5", {}, 1234.5),
        ("1,234.5", {}, 1234.5),
        ("1 234,5", {}, 1234.5),
        ("1,5E-3", {}, 0.0015),
        ("1.234", {"decimal": ","}, 1234),
        ("1.234", {"decimal": "."}, 1.234),
    ],
)
def test_numbers(save, cell, options, value):
    assert read_log(save(f"source;target;weight\na;b;{cell}\n"), **options).weight[0] == value


@pytest.mark.parametrize(
    ("cell", "options", "hours"),
    [
        ("2024-03-13", {}, 0),
        ("20240313", {}, 0),
        ("20240313093000", {}, 9.5),
        ("2024-03-13T10:30+01:00", {}, 9.5),
        ("2024/03/13 09:30", {}, 9.5),
        ("13.03.24", {}, 0),
        ("3/13/2024 9:30 PM", {}, 21.5),
        ("13 March 2024", {}, 0),
        ("Mar 13, 2024", {}, 0),
        ("12/03/2024", {"dates": "dmy"}, -24),
        ("03/12/2024", {"dates": "mdy"}, -24),
    ],
)
def test_dates(save, cell, options, hours):
    assert read_log(save(f"source;target;time\na;b;{cell}\n"), **options).clock[0] == MARCH_13 + hours * 3600


@pytest.mark.parametrize(
    "line", ["a b 2024-03-13 21:30", "a b 3/13/2024 9:30 PM", '"a a" b 2024-03-13 21:30']
)
def test_time_of_day_among_spaces(save, line):
    assert read_log(save(line)).clock[0] == MARCH_13 + 21.5 * 3600


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("# nothing\n", {}, "no edges"),
        ("a,a\n", {}, "no edges; dropped 1 self-loop"),
        ("a\nb\n", {}, "1 column"),
        ("source,target\na,b\n\nc,\n", {}, "line 4: the target is empty"),
        ("source,target,weight\na,b,1,5\n", {}, "line 2.*more than the table's 3 columns"),
        ("source,target,weight\na,b,inf\n", {}, "line 2: weight is 'inf'"),
        ("source;target;weight\na;b;1.234\n", {}, "line 2.*decimal="),
        ("source;target;weight\na;b;1,5\nb;c;2.5\n", {}, "line 3.*decimal mark"),
        ("source,target,time\na,b,01/02/2024\n", {}, "line 2.*dates='dmy'"),
        ("source,target,time\na,b,13/02/2024\nb,c,02/14/2024\n", {}, "line 3.*not in the order dmy"),
        ("source,target,time\na,b,2024-02-30\n", {}, "line 2: time is '2024-02-30'"),
        ("source,target,op\na,b,like\n", {}, "line 2: op is 'like'"),
        ("source,target,site\na,b,\n", {}, "line 2: the site is empty"),
        ('source,target\na,b\n"b,c\nc,d\n', {}, "line 3: a quote"),
        ("Quelle;Ziel;Gewicht\na;b;1\n", {}, "columns="),
        ("1 2 3 4\n2 3 1 1\n", {}, "line 1.*columns="),
        ("4 4\n2 4\n1 3\n2 4\n1 3\n", {}, "METIS"),
        ("source,target\né,a\n".encode() + b"\xeb,b\n", {}, "line 3.*encoding="),
        (PATH, {"columns": "source,weight"}, "name source and target"),
        (PATH, {"columns": "source,target,weight,time"}, "3 columns, but columns= names 4"),
        (PATH, {"encoding": "klingon"}, "encoding='klingon'"),
        (PATH, {"decimal": ";"}, "decimal="),
        (PATH, {"dates": "ymd"}, "dates="),
        ('{"nodes": []}', {}, "JSON"),
        (zipped({"[Content_Types].xml": ""}), {}, "Excel"),
        (zipped({"a.csv": PATH, "b.csv": PATH}), {}, "2 data files"),
        (gzip.compress(PATH.encode())[:-9], {}, "cut short"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(save, content, options, message):
    with pytest.raises(InputError, match=message):
        read(save(content), **options)


@pytest.mark.parametrize("argument", ["no-such-file.csv", [], 7])
def test_no_file(argument):
    with pytest.raises(InputError, match=r"cannot read|no file|expected a path"):
        read(argument)


def test_columns_override_the_header(save):
    assert rows(read_log(save(PATH), columns=["target", "source"])) == [("b", "a"), ("c", "b")]


def test_sites_and_deletions(save):
    content = "source,target,site,op\na,b,north,+\nb,c,south,add\nc,d,north,+\na,b,north,-\nd,,north,delete\n"
    data = read(save(content))
    assert data.summary.endswith("4 nodes, 3 edges, 2 deletions")
    assert data.stream().site_names.tolist() == ["north", "south"]
    assert np.argwhere(data.graph().toarray()).tolist() == [[1, 2], [2, 1]]
    assert read_log(save('source target op\na b +\na "" -\n')).target.tolist() == [1, -1]


def test_ids_that_pandas_wrote_as_floats(save):
    frame = pd.DataFrame({"source": [1, 2, 1], "target": [2, 3, None], "op": ["+", "+", "-"]})
    assert read(save(frame.to_csv(index=False))).nodes.tolist() == ["1", "2", "3"]


# Containers and other formats


@pytest.mark.parametrize("pack", PACKERS)
def test_packed(save, pack, monkeypatch):
    path = save(pack(PATH.encode()))
    assert rows(read_log(path)) == PATH_ROWS
    monkeypatch.setattr(opening, "MAX_UNPACKED", len(PATH) - 1)
    with pytest.raises(InputError, match="unpacks to over"):
        read(path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_standard_input(pack, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(pack(PATH.encode()))))
    log = read_log("-")
    assert (log.origin, rows(log)) == ("standard input", PATH_ROWS)


def test_parquet_keeps_types(save):
    frame = pd.DataFrame(
        {"note": "x", "dst": [8, 9], "src": [7, 8], "ts": pd.Timestamp("2024-03-13")}, [5, 3]
    )
    assert rows(read_log(save(frame.to_parquet()))) == [(7, 8, MARCH_13), (8, 9, MARCH_13)]
    with pytest.raises(InputError, match="row 2: weight is '-1'"):
        read(save(frame.assign(weight=[1, -1]).to_parquet()))
    with pytest.raises(InputError, match="no edges"):
        read(save(frame[:0].to_parquet()))
    with pytest.raises(InputError, match="cut short"):
        read(save(frame.to_parquet()[:-20]))


GRAPH_FILES = [
    "%%MatrixMarket matrix coordinate real symmetric\n3 3 2\n2 1 1.5\n3 2 2\n",
    "%%MatrixMarket matrix coordinate real general\n3 3 4\n2 1 1.5\n1 2 1.5\n3 2 2\n2 3 2\n",
    '*Vertices 3\n1 "1"\n*Arcs\n1 2 1.5\n*Edges\n2 3 2 c Blue\n',
    "graph [ node [ id 1 ] node [ id 2 ] node [ id 3 ]\n"
    "edge [ source 1 target 2 value 1.5 ] edge [ source 2 target 3 value 2 ] ]",
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
    '<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>'
    '<graph edgedefault="undirected"><edge source="1" target="2"><data key="w">1.5</data></edge>'
    '<edge source="2" target="3"/></graph></graphml>',
]


@pytest.mark.parametrize("content", GRAPH_FILES, ids=["mtx", "mtx-general", "pajek", "gml", "graphml"])
def test_graph_files(save, content):
    assert [(*sorted(row[:2]), row[2]) for row in rows(read_log(save(content)))] == [
        ("1", "2", 1.5),
        ("2", "3", 2.0),
    ]
    with pytest.raises(InputError, match="leave out columns="):
        read(save(content), columns="source,target")


def test_graph_file_limit(save, monkeypatch):
    monkeypatch.setattr(detection, "MAX_GRAPH_FILE", 10)
    with pytest.raises(InputError, match="of Pajek; save its edges as CSV"):
        read(save(GRAPH_FILES[2]))


# Long files, in chunks


@pytest.mark.parametrize("scale", [1, 10**12, -1])
@pytest.mark.parametrize("parquet", [True, False])
def test_long_files_are_spooled(save, small_chunks, scale, parquet):
    random = np.random.default_rng(0)
    ends = random.integers(0, np.arange(400)[:, None] + 9, (400, 2)) * scale
    frame = pd.DataFrame({"source": ends[:, 0], "target": ends[:, 1], "weight": random.random(400)})
    log = read_log(save(frame.to_parquet() if parquet else frame.to_csv(index=False)))
    frame = frame[frame.source != frame.target]
    frame = frame if parquet else frame.astype({"source": str, "target": str})
    assert isinstance(log.source, Spool)
    assert rows(log) == list(frame.itertuples(index=False, name=None))
    assert log.nodes.tolist() == pd.unique(frame[["source", "target"]].to_numpy().ravel()).tolist()


@pytest.mark.parametrize("place", [0, 150, 299])
def test_text_ids_among_integers(save, small_chunks, place):
    edges = [(str(i % 20), str(i % 20 + 1)) for i in range(300)]
    edges[place] = ("007", "7")
    log = read_log(save("\n".join(map(",".join, edges))))
    assert (rows(log), len(log.nodes)) == (edges, 22)


def test_lines_are_counted_across_chunks(save, small_chunks):
    lines = ["source,target,weight", *["1,2,3"] * 500, "2,3,x"]
    lines[100], lines[200], lines[300] = "", "#1,2,3", '"1\n1",2,3'
    with pytest.raises(InputError, match="line 503: weight is 'x'"):
        read(save("\n".join(lines)))
    assert len(read(save("\n".join(lines[:-1])))) == 498


def test_import_is_light():
    code = "import sys, d2clib.readers; print(*{'networkx', 'numba', 'matplotlib'} & set(sys.modules))"
    done = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, check=True, cwd=INPUTS.parents[1]
    )
    assert not done.stdout.strip()


# Properties

IDS = st.sampled_from(["7", "007", "NA", "nan", "1e3", "1,5"]) | st.from_regex(
    r'[a-cëÅ0-9]([a-c0-9 ,;|"#]{0,4}[a-c])?', fullmatch=True
)
EDGES = st.lists(
    st.tuples(IDS, IDS, st.integers(1, 10**6).map(lambda n: n / 4), st.integers(0, 10**7)).filter(
        lambda edge: edge[0] != edge[1]
    ),
    min_size=1,
    max_size=12,
)


@given(
    edges=EDGES,
    separator=st.sampled_from(",;\t| "),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    mark=st.sampled_from(".,"),
    date=st.sampled_from(["%Y-%m-%dT%H:%M:%SZ", "%d.%m.%Y %H:%M:%S", "%d %b %Y %H:%M:%S"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    order=st.permutations(range(4)),
)
def test_any_dialect_reads_back(save, edges, separator, quoting, newline, encoding, mark, date, case, order):
    start = datetime.fromtimestamp(MARCH_13, UTC)
    buffer = io.StringIO()
    table = [[case(name) for name in ("source", "target", "weight", "time")]]
    table += [
        [u, v, str(w).replace(".", mark), f"{start + timedelta(seconds=t):{date}}"] for u, v, w, t in edges
    ]
    writer = csv.writer(buffer, delimiter=separator, quoting=quoting, lineterminator=newline)
    writer.writerows([row[i] for i in order] for row in table)
    log = read_log(save(buffer.getvalue().encode(encoding)), dates="dmy")
    assert rows(log) == [(u, v, w, MARCH_13 + t) for u, v, w, t in edges]


@given(
    edges=st.lists(st.lists(st.integers(0, 10**20), min_size=2, max_size=2, unique=True), min_size=1),
    separator=st.sampled_from([",", ", ", ";", "\t", " ", "   "]),
    filler=st.sampled_from(["", "\n", "# note\n"]),
)
def test_integers_without_a_header_read_back(save, edges, separator, filler):
    content = filler.join(f"{u}{separator}{v}\n" for u, v in edges)
    assert rows(read_log(save(content))) == [(str(u), str(v)) for u, v in edges]


@given(st.lists(st.sampled_from([*'12a.,; \t\n\n"#-:', "source,target", ",time", ",weight"]), max_size=30))
def test_any_text_is_read_or_refused_with_a_cause(save, pieces):
    try:
        read(save("".join(pieces)))
    except InputError as error:
        assert "damaged" not in str(error)  # the last resort, for errors from other libraries


ODD_LINES = [
    "",
    "# note",
    "007,7{}",
    " 1 ,2{}",
    "x,1{}",
    '"3","4"{}',
    '"a\nb",1{}',
    "+5,6{}",
    "0x1,2{}",
    "source,target{}",
    "é,1{}",
]


@pytest.mark.parametrize("odd", [None, *ODD_LINES])
@pytest.mark.parametrize(
    ("header", "rest", "prefix"), [("", "", ""), (",weight,time", ",1.5,7", ""), ("", "", "n")]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_the_fast_reader_agrees_with_the_plain_one(save, monkeypatch, odd, header, rest, prefix, newline):
    lines = [
        f'"source","target"{header}',
        *(f"{prefix}{i % 31},{prefix}{i % 13 + 95}{rest}" for i in range(200)),
    ]
    if odd is not None:
        lines[150] = odd.format(header if odd.startswith("source") else rest)
    path = save(newline.join(lines))
    plain = read_log(path)
    monkeypatch.setattr(text, "FIRST_BLOCK", 100)
    monkeypatch.setattr(text, "BLOCK", 400)
    taken = record_fast_attempts(monkeypatch)
    fast = read_log(path)
    assert (rows(fast), fast.nodes.tolist(), fast.summary) == (
        rows(plain),
        plain.nodes.tolist(),
        plain.summary,
    )
    assert any(chunk is not None for chunk in taken) or ("\n" in odd and newline != "\n")  # mixed line ends
    with pytest.raises(InputError, match=f"line {202 + (odd or '').count(chr(10))}: the target is empty"):
        read(save(newline.join([*lines, "1,"])))


def test_a_reader_that_an_error_abandons_waits_for_no_thread(save, monkeypatch):
    """The garbage collector may end it inside the threading module's own lock, where a wait never ends."""
    released = threading.Event()
    gave_up = threading.Event()
    parse = text.clean_rows

    def stall_at_the_end(block, *given):
        if b"last" in block and not released.wait(5):
            gave_up.set()
        return parse(block, *given)

    monkeypatch.setattr(text, "FIRST_BLOCK", 100)
    monkeypatch.setattr(text, "BLOCK", 400)
    monkeypatch.setattr(text, "clean_rows", stall_at_the_end)
    path = save("source,target\n" + "ab,cd\n" * 50 + "ab,\n" + "ab,cd\n" * 60 + "ab,last\n")
    with pytest.raises(InputError, match="line 52"):
        read(path)
    gc.collect()
    released.set()
    assert not gave_up.is_set()
