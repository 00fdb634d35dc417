"""GEXF, workbooks, archives, JSON lines and the limits of each: the right rows, or a message with the cause."""

import bz2
import gzip
import json
import lzma
import random
import zipfile
from datetime import UTC, datetime, time, timedelta
from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from fast_attempts import record_fast_attempts

from d2clib import InputError
from d2clib.readers import opening, read_log, text, unpacked_size, workbooks

INPUTS = Path(__file__).parents[1] / "inputs" / "formats"


def pairs(log):
    return [(log.nodes[u], log.nodes[v]) for u, v in zip(log.source[:], log.target[:], strict=True)]


def listed(column):
    return None if column is None else column[:].tolist()


@pytest.fixture
def save(tmp_path):
    def save(content):
        path = tmp_path / "edges"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


# GEXF

NODES = '<node id="a"/><node id="b"/><node id="c"/>'
WEIGHT = '<attributes class="edge" mode="dynamic">'
WEIGHT += '<attribute id="w" title="Weight" type="float">{}</attribute></attributes>'


def gexf(first="", second="", graph='mode="dynamic"', within="", declared="", nodes=NODES):
    """Return a path a-b-c. `within` stands inside its first edge."""
    edges = f'<edge source="a" target="b" {first}>{within}</edge><edge source="b" target="c" {second}/>'
    body = f"{declared}<nodes>{nodes}</nodes><edges>{edges}</edges>"
    return f'<gexf xmlns="http://gexf.net/1.3"><graph {graph}>{body}</graph></gexf>'


def tags(name, *contents):
    return f"<{name}s>{''.join(f'<{name} {content}/>' for content in contents)}</{name}s>"


@pytest.mark.parametrize(
    ("name", "weights", "times", "warned"),
    [
        ("changing-weights", [40, 30, 1, 1, 1, 2, 25, 20, 1], [1, 2, 3] * 3, True),
        ("open-spells", None, [9, 5, 1], False),
        ("timestamp-spells", None, [9, 5, 1], False),
        ("empty-default", [4, 1, 2], [1, 1, 1], False),
        ("www-1.3", [2, 3], None, False),
    ],
)
def test_dynamic_gexf_as_gephi_writes_it(name, weights, times, warned):
    log = read_log(INPUTS / f"{name}.gexf")
    assert (listed(log.weight), listed(log.clock)) == (weights, times)
    assert any("weight of 3 edges changes" in warning for warning in log.warnings) == warned
    assert bool(log.warnings) == warned


@pytest.mark.parametrize("host", ["gexf.net", "www.gexf.net"])
@pytest.mark.parametrize("version", ["1.1", "1.1draft", "1.2", "1.2draft", "1.3"])
def test_gexf_in_any_namespace(save, host, version):
    log = read_log(save(gexf().replace("gexf.net/1.3", f"{host}/{version}")))
    assert pairs(log) == [("a", "b"), ("b", "c")]


@pytest.mark.parametrize(
    ("content", "times"),
    [
        (gexf('start="1.5"', 'startopen="2" endopen="3"'), [1.5, 2]),
        (gexf('start="20200101"', 'start="20200102"', 'timeformat="integer"'), [20200101, 20200102]),
        (gexf('timestamp="3"', 'timestamps="&lt;[1, 2.0]&gt;"', 'timerepresentation="timestamp"'), [3, 1, 2]),
        (gexf('intervals="&lt;[-Infinity, 4.0]; [6, Infinity]&gt;"', 'start="2"'), [2, 6, 2]),
        (gexf('start="7"', 'start="2"', within=tags("spell", 'start="3"')), [3, 2]),
        (
            gexf("", 'start="2"', 'timetype="float"', tags("slice", 'start="1" end="2"', 'start="4"')),
            [1, 4, 2],
        ),
        (gexf("", 'start="2"', within=tags("spell", 'start="1" end="5"', 'start="3" end="6"')), [1, 2]),
        (gexf('end="9"', 'start="2"', 'mode="dynamic" start="0"'), [0, 2]),
        (gexf(graph='mode="slice" timestamp="5"'), [5, 5]),
        (gexf(graph='mode="slice" start="5" end="6"'), [5, 5]),
        (gexf(graph='mode="dynamic" start="5" end="6"'), None),
        (gexf(nodes='<node id="a" start="1"/><node id="b" start="2"/><node id="c" start="3"/>'), [2, 3]),
    ],
)
def test_each_way_to_state_a_time_in_gexf(save, content, times):
    log = read_log(save(content))
    assert listed(log.clock) == times and not log.dates


@pytest.mark.parametrize(
    ("graph", "start", "hour"),
    [
        ('timeformat="date"', "2020-01-02", 0),
        ("", "2020-01-02", 0),
        ('timeformat="date"', "2020-01-02-03:00", 3),
        ('timeformat="dateTime"', "2020-01-02T10:00:00", 10),
        ('timeformat="datetime" timezone="-05:00"', "2020-01-02T10:00:00.000+03:00", 7),
        ('timeformat="dateTime" timezone="America/Los_Angeles"', "2020-01-02T10:00:00", 18),
        ('timeformat="dateTime" timezone="-05:00"', "2020-01-02T10:00:00", 15),
        ('timeformat="date"', "2 January 2020", 0),
    ],
)
def test_dates_in_gexf(save, graph, start, hour):
    log = read_log(save(gexf(f'start="{start}"', f'timestamp="{start}"', graph)))
    assert log.dates and listed(log.clock) == [datetime(2020, 1, 2, hour, tzinfo=UTC).timestamp()] * 2


def test_a_time_that_is_none_makes_a_bad_edge(save):
    path = save(gexf('start="1"', 'start="soon"'))
    with pytest.raises(InputError, match="edge 2: time is 'soon'"):
        read_log(path)
    assert listed(read_log(path, skip_bad_rows=True).clock) == [1]


def test_an_end_is_noted_and_is_a_warning_if_the_graph_goes_on(save):
    late = read_log(save(gexf('start="1" end="5"', 'start="5"')))
    assert "left out the end of 1 spell" in late.summary and not late.warnings
    [warning] = read_log(save(gexf('start="1" end="2"', 'start="5"'))).warnings
    assert "an end deletes nothing" in warning and "--half-life" in warning


def test_dynamic_weights_overrule_the_tag_and_count_only_within_spells(save):
    values = tags("attvalue", 'for="w" value="2" end="3"', 'for="w" value="9" start="20" end="30"')
    spells = tags("spell", 'start="1" end="2"', 'start="6" end="7"')
    declared = WEIGHT.format("<default>7</default>")
    log = read_log(save(gexf('weight="5"', 'start="4"', within=values + spells, declared=declared)))
    assert (listed(log.weight), listed(log.clock)) == ([2, 5, 7], [1, 6, 4])
    assert any("left out 1 weight from outside" in warning for warning in log.warnings)


def test_any_dynamic_attribute_may_be_the_weight(save):
    values = tags("attvalue", 'for="w" value="2" timestamp="1"', 'for="w" value="3" timestamp="2"')
    path = save(gexf(within=values, declared=WEIGHT.format("").replace("Weight", "calls")))
    assert len(pairs(read_log(path))) == 2
    assert listed(read_log(path, columns="weight=calls").weight) == [2, 3, 1]


def test_a_static_default_counts_unless_the_tag_has_a_weight(save):
    declared = WEIGHT.format("<default>7</default>").replace("dynamic", "static")
    assert listed(read_log(save(gexf('weight="2"', graph="", declared=declared))).weight) == [2, 7]


def test_nested_nodes_keep_their_labels_and_their_edges(save):
    inner = '<nodes><node id="b" label="Bo"/><node id="c" label="Cy"/></nodes>'
    nodes = f'<node id="a" label="Ann">{inner}<edges><edge source="c" target="b"/></edges></node>'
    log = read_log(save(gexf(graph='defaultedgetype="directed"', nodes=nodes)))
    assert sorted(pairs(log)) == [("Ann", "Bo"), ("Bo", "Cy"), ("Cy", "Bo")]


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiGraph, nx.MultiDiGraph])
def test_static_gexf_agrees_with_networkx_row_by_row(tmp_path, kind):
    chance = random.Random(0)
    graph = kind()
    graph.add_weighted_edges_from((*chance.sample("abcdefgh", 2), chance.random()) for _ in range(40))
    path = tmp_path / "graph.gexf"
    nx.write_gexf(graph, path)
    log = read_log(path)
    rows = [(*pair, weight) for pair, weight in zip(pairs(log), log.weight, strict=True)]
    assert rows == list(nx.read_gexf(path).edges(data="weight"))


@pytest.mark.parametrize("codec", ["UTF-16", "Shift_JIS", "UTF-8"])
def test_xml_in_the_encoding_that_it_declares(save, codec):
    content = f'<?xml version="1.0" encoding="{codec}"?>' + gexf().replace('"a"', '"東京"')
    assert read_log(save(content.encode(codec))).nodes[0] == "東京"


@pytest.mark.parametrize(
    "declarations",
    [
        '<!ENTITY y "ha"><!ENTITY x "&y;&y;&y;">',
        f'<!ENTITY x "{"ha" * 5_000}">',
        f'<!ENTITY x "ha"><!ATTLIST p q CDATA "{"ha" * 5_000}">',
        '<!ENTITY x SYSTEM "other.txt">',
    ],
    ids=["nested", "long", "default", "outside"],
)
def test_xml_that_could_swell_is_refused(save, declarations):
    content = gexf(within="<p>&x;</p>" * 2_000)
    with pytest.raises(InputError, match="save it with no DOCTYPE"):
        read_log(save(f"<!DOCTYPE gexf [{declarations}]>{content}"))
    assert len(pairs(read_log(save(f'<!DOCTYPE gexf [<!ENTITY x "ha">]>{content}')))) == 2


# Workbooks


@pytest.fixture
def book(tmp_path):
    def book(*rows, raw_rows=""):
        """Save the rows, and after them any that are given as XML."""
        workbook = openpyxl.Workbook()
        for row in rows:
            workbook.active.append(row)
        workbook.save(tmp_path / "plain.xlsx")
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as plain:
            members = {name: plain.read(name) for name in plain.namelist()}
        end = b"</sheetData>"
        return zipped(
            tmp_path, {name: xml.replace(end, raw_rows.encode() + end) for name, xml in members.items()}
        )

    return book


def zipped(folder, members):
    with zipfile.ZipFile(folder / "edges.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "edges.zip"


def test_error_cells_link_no_groups():
    with pytest.raises(InputError, match=r"is '#NAME\?', a spreadsheet's error"):
        read_log(INPUTS / "error-cells.xlsx")
    log = read_log(INPUTS / "error-cells.xlsx", skip_bad_rows=True)
    assert log.bad_rows and nx.number_connected_components(nx.Graph(pairs(log))) == 2


def test_an_error_counts_only_in_a_column_that_is_used(book):
    rows = [["a", "b", "+", "#N/A"], ["#REF!", "b", "+"], ["a", "#N/A", "-"]]
    log = read_log(book(["source", "target", "op", "note"], *rows), skip_bad_rows=True)
    assert (pairs(log), log.bad_rows) == ([("a", "b")], 2)


def test_an_error_that_a_spreadsheet_saved_as_text_is_bad_on_the_fast_way_too(save, monkeypatch):
    monkeypatch.setattr(text, "FIRST_BLOCK", 30)
    taken = record_fast_attempts(monkeypatch)
    with pytest.raises(InputError, match="line 52: the target is '#N/A'"):
        read_log(save("source,target\n" + "ann,#rust\n" * 50 + "ann,#N/A\n"))
    assert taken[0] is not None


def test_a_first_cell_with_the_sign_of_a_comment_is_text(book):
    edges = [("ann", "#rust"), ("#rust", "#go"), (" %x", 'say "hi'), ("#go", "a\tb")]
    log = read_log(book(["# Tags in March"], ["source", "target"], *edges))
    assert pairs(log) == [(source.strip(), target) for source, target in edges]


def test_a_formula_with_no_saved_value_is_bad(book):
    saved = '<row><c><f>3+4</f><v>7</v></c><c><v>8</v></c></row><row><c t="str"><f>""</f><v></v></c></row>'
    path = book(["source", "target"], ["a", "b"], ['="x"', '="y"'], raw_rows=saved)
    with pytest.raises(InputError, match="line 3: the source is a formula with no saved value"):
        read_log(path)
    log = read_log(path, skip_bad_rows=True)
    assert (pairs(log), log.bad_rows) == ([("a", "b"), ("7", "8")], 1)
    log = read_log(book(["source", "target", "count"], ["a", "b", "=1+1"]))
    assert any("'count' has formulas with no saved value" in warning for warning in log.warnings)


@pytest.mark.parametrize(
    "cells",
    [
        (timedelta(hours=3), timedelta(hours=27)),
        (time(3), timedelta(hours=27)),
        (time(3), datetime(1900, 1, 1, 3)),  # as a cell shows 27 hours in the format h:mm
    ],
)
def test_durations_over_a_day(book, cells):
    log = read_log(book(["source", "target", "time"], *(["a", "b", cell] for cell in cells)))
    assert listed(log.clock) == [3 * 3600, 27 * 3600]


def test_cells_in_the_last_column_cost_nothing_or_are_refused(book):
    rows = '<row><c><v>1</v></c><c><v>2</v></c><c r="XFD1" s="0">{}</c></row>' * 300
    path = book(["source", "target"], raw_rows=rows.replace("{}", ""))
    with path.open("rb") as file, zipfile.ZipFile(file) as archive:
        sheet = workbooks.sheet_as_text(file, archive, opening.Reading("book"))
    assert sheet.read().endswith(b"target\n" + b"1\t2\n" * 300)
    with pytest.raises(InputError, match=r"far outside its table, as in row .*, column 16,384"):
        read_log(book(["source", "target"], raw_rows=rows.replace("{}", "<v>1</v>")))


# Archives and limits


def test_the_table_with_two_ends_is_read_from_an_archive():
    log = read_log(INPUTS / "edges-and-nodes.zip")
    assert listed(log.clock) == list(range(13))
    assert "the file 'edges.csv' of an archive, without nodes.csv, gprops.csv" in log.summary


def test_the_user_chooses_among_an_archives_tables(tmp_path):
    others = {"nodes.csv": "id,name\n1,a\n", "notes.txt": "Calls from Ann to Bo\nin March\nand April\n"}
    members = others | {"a.jsonl": '{"from": 1, "to": 2}\n', "b.csv": "who;whom\n3;4\n"}
    path = zipped(tmp_path, members)
    assert pairs(read_log(path)) == [("1", "2")]
    assert pairs(read_log(path, columns="source=who,target=whom")) == [("3", "4")]
    path = zipped(tmp_path, members | {"c.tsv": "source\ttarget\n5\t6\n".encode("utf-16")})
    with pytest.raises(InputError, match=r"c\.tsv.*choose one with --sheet"):
        read_log(path)
    assert pairs(read_log(path, sheet="c.tsv")) == [("5", "6")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("%%MatrixMarket matrix coordinate real general\n5 5 9000000000\n1 2 1\n", "declares 9,000,000,000"),
        ("%%MatrixMarket matrix array real general\n99999 99999\n1\n", "declares 9,999,800,001"),
        ("%%MatrixMarket matrix array real symmetric\n3 3\n1\n", "declares 6 entries, but has only 1 line"),
        ("%%MatrixMarket vector coordinate real general\n5 1\n1 2\n", "a graph needs a matrix"),
        ("graph [ " + "a [ " * 5_000 + "] " * 5_001, "nested more deeply than the parser supports"),
        ("graph [ edge [ source 1 target 2 ] ] graph [ ]", "networkx does not support"),
    ],
    ids=["entries", "dense", "triangle", "vector", "deep", "two graphs"],
)
def test_a_limit_is_named_and_not_called_damage(save, content, cause):
    with pytest.raises(InputError, match=cause):
        read_log(save(content))


@pytest.mark.parametrize(
    ("place", "value", "cause"),
    [(8, 1, "needs a password"), (10, 9, "uses a feature"), (27, 200, "over 2 GiB")],
)
def test_what_a_zip_archive_declares_is_heeded(tmp_path, save, place, value, cause):
    content = bytearray(zipped(tmp_path, {"a.csv": "a,b\n"}).read_bytes())
    content[content.index(b"PK\1\2") + place] = value  # its flags, its method or its size
    with pytest.raises(InputError, match=cause):
        read_log(save(content))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_too_much_is_refused_before_it_is_written_and_never_by_a_mere_forecast(save, monkeypatch, pack):
    monkeypatch.setattr(opening, "_FORECAST_AFTER", 1)
    monkeypatch.setattr(opening, "MAX_UNPACKED", 4_000_000)
    answers = []

    def recorded(*given):
        answers.append(unpacked_size.will_exceed(*given))
        return answers[-1]

    monkeypatch.setattr(opening, "will_exceed", recorded)
    dense = pack(b"a,b\n# " + b"x" * 900_000 + b"\n")
    with pytest.raises(InputError, match="unpacks to over"):
        read_log(save(dense * 2_000))
    loose = pack(b"# " + random.Random(0).randbytes(200_000).hex().encode() + b"\nb,c\n")
    assert len(pairs(read_log(save(dense + loose)))) == 2
    assert answers == [True, False]


# JSON lines


def objects(lines, **more):
    return "".join(
        json.dumps({"source": 1 + i % 9, "target": 20 + i % 7} | more) + "\n" for i in range(lines)
    )


@pytest.fixture(params=["first block", "later block"])
def late(request, save, monkeypatch):
    """Return a function that saves 1,100 plain lines and then the given ones."""
    if request.param == "later block":
        monkeypatch.setattr(text, "FIRST_BLOCK", 100)
        monkeypatch.setattr(text, "BLOCK", 10_000)
    return lambda lines: save(objects(1_100) + lines)


@pytest.mark.parametrize("key", ["op", "action"])
def test_a_late_deletion_never_inserts_in_silence(late, key):
    path = late(objects(3, **{key: "delete"}))
    with pytest.raises(InputError, match=f"line 1101: the key '{key}' deletes.*--columns op={key}"):
        read_log(path)
    assert listed(read_log(path, columns=f"op={key}").op) == [1] * 1_100 + [-1] * 3
    assert len(pairs(read_log(path, columns="op=-"))) == 1_103
    assert read_log(path, skip_bad_rows=True).bad_rows == 3


def test_a_key_that_gets_no_role_hides_no_late_deletion(save):
    with pytest.raises(InputError, match="line 1101: the key 'op' deletes"):
        read_log(save(objects(1_100, action="login") + objects(1, op="-")))


def test_a_late_weight_is_a_warning_that_either_flag_settles(late):
    path = late(objects(2, count=3))
    [warning] = read_log(path).warnings
    assert "line 1101" in warning and "--columns weight=count" in warning
    used = read_log(path, columns="weight=count")
    assert listed(used.weight) == [1] * 1_100 + [3, 3] and not used.warnings
    assert not read_log(path, columns="weight=-").warnings
    with pytest.raises(InputError, match="weight=cuont must match one of its names"):
        read_log(path, columns="weight=cuont")


def test_a_late_time_is_a_warning_and_can_be_used(late):
    path = late(objects(2, ts=5))
    assert "--columns time=ts" in read_log(path).warnings[0]
    assert listed(read_log(path, columns="time=ts", skip_bad_rows=True).clock) == [5, 5]


def test_late_keys_with_no_role_neither_warn_nor_leave_the_fast_way(late, monkeypatch):
    taken = record_fast_attempts(monkeypatch)
    assert not read_log(late(objects(2, colour="red", weight=None, meta={"op": "delete"}))).warnings
    assert all(chunk is not None for chunk in taken)
    assert not read_log(late(objects(2, value="high"))).warnings


@pytest.mark.parametrize(
    "odd",
    [
        b'{"source":1,"target":2}{"source":3,"target":4}\n',
        b'{"source":1,"target":2} {"source":3,\n"target":4}',
        b'{"source":1,\r"target":2}',
        b'{"source":-0,"target":2}',
        b'{"source":1,"target":2,"x":Inf}',
        b'{"source":1,"target":2,"x":"\xc3\xa9\xff"}',
        b'{"source":1,"target":2,"x":"\\udc00"}',
        b'{"source":1,"target":2,"x":' + b"[" * 50_000 + b"]" * 50_000 + b"}",
        b'{"source":1,"target":2,"\\u006fp":"-"}',
    ],
    ids=range(9),
)
def test_arrow_takes_no_line_that_its_plain_twin_reads_otherwise(save, monkeypatch, odd):
    path = save(objects(1_100).encode() + odd + b"\n" + objects(3).encode())
    plain = read_log(path, skip_bad_rows=True)
    monkeypatch.setattr(text, "FIRST_BLOCK", 100)
    monkeypatch.setattr(text, "BLOCK", 10_000)
    taken = record_fast_attempts(monkeypatch)
    fast = read_log(path, skip_bad_rows=True)
    assert taken[0] is not None and (pairs(fast), fast.warnings) == (pairs(plain), plain.warnings)
