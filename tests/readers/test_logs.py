"""Logs as their owners have them: flow logs, web and mail logs, JSON lines and workbooks."""

import csv
import email.utils
import gzip
import io
import json
import re
from collections import Counter
from datetime import UTC, date, datetime, time, timedelta, timezone
from pathlib import Path

import networkx as nx
import openpyxl
import pandas as pd
import pytest
from fast_attempts import record_fast_attempts
from hypothesis import given, settings
from hypothesis import strategies as st
from watching import begin, pairs

import d2clib
from d2clib import InputError, read
from d2clib.cli import main
from d2clib.readers import read_log, text, workbooks
from d2clib.results.tables import as_cells, from_cells

LOGS = Path(__file__).parents[1] / "inputs" / "logs"
ADDRESSES = ["10.0.0.1 10.0.0.2", "10.0.0.2 10.0.0.3"]
MAIL = [
    f"{one}@example.org {other}@example.org"
    for one, other in map(str.split, ["ann bo", "ann cy", "bo ann", "bo cy", "cy ann"])
]
IIS = "#Software: IIS\n#Fields: date time c-ip cs-method s-ip\n2024-03-13 09:30:00 a GET x\n"
IIS += "#Fields: date time s-ip c-ip\n2024-03-13 09:31:00 y b\n"
NESTED = '{"at":1,"from":{"id":7,"name":"Ann"},"to":{"id":"007","name":"Bo"}}\n'
CASES = {  # content, options, and the edges
    "flow": ((LOGS / "flow.log").read_text(), {}, ADDRESSES),
    "zeek": ((LOGS / "fields.log").read_text(), {}, ADDRESSES),
    "json": ((LOGS / "edges.jsonl").read_text(), {}, ["a b", "b c"]),
    "recipients": ((LOGS / "recipients.csv").read_text(), {"split": ","}, MAIL),
    "new header": ((LOGS / "header-changes.csv").read_text(), {}, ["ann bo", "bo cy", "cy ann"]),
    "w3c": (IIS, {}, ["a x", "b y"]),
    "nested": (NESTED, {}, ["7 007"]),
    "dotted": (NESTED, {"columns": "source=from.name,target=to.name"}, ["Ann Bo"]),
    "json list": ('{"from":"a","to":["b",7]}\n{"from":"b","to":"c"}\n', {}, ["a b", "a 7", "b c"]),
    "json list in csv": ('from,to\na,"[""b"",""c""]"\n[x],[y]\n', {}, ["a b", "a c", "[x] [y]"]),
    "ip before name": ("src_name,src_ip,dst_name,dst_ip\nAnn,1.1,Bo,1.2\n", {}, ["1.1 1.2"]),
    "span of time": ("start,end,a,b\n1700000000,1700000060,x,y\n", {}, ["x y"]),
    "text in value": ("source,target,value,action\na,b,high,view\nb,c,low,add\n", {}, ["a b", "b c"]),
}


def edges(path, **options):
    rows = read(path, **options).stream(sites=1, times=1).to_frame()
    return (rows["source"] + " " + rows["target"]).tolist()


@pytest.mark.parametrize("name", CASES)
def test_a_kind_of_log_is_read_alike_whole_and_as_it_grows(tmp_path, name):
    content, options, wanted = CASES[name]
    path = tmp_path / "log"
    path.write_text(content)
    assert edges(path, **options) == wanted
    watch = begin(tmp_path, [path], k=1, **options)
    for end in [*range(0, len(content), 23), len(content)]:
        path.write_text(content[:end])
        last = watch.round()
    assert pairs(watch) == Counter(frozenset(edge.split()) for edge in wanted)
    assert not last.faults and not last.metrics["bad_rows"]


def test_a_list_that_is_not_split_gets_a_warning_and_a_name_with_a_comma_does_not(tmp_path, recwarn):
    with pytest.warns(UserWarning, match="split=','"):
        read(LOGS / "recipients.csv")
    path = tmp_path / "names.csv"
    path.write_text('from,to\n"Doe, Jane","Roe, Jo"\n')
    assert len(read(path).nodes) == 2 and not recwarn
    assert len(d2clib.from_frame(pd.DataFrame({"from": ["a"], "to": [["b", "c"]]}))) == 2


def test_times_are_never_guessed_to_be_the_ends(tmp_path):
    for start, end in (
        (1700000000, 1700000060),
        (1700000000000, 1700000060000),
        ("2024-03-13", "2024-03-14"),
    ):
        path = tmp_path / "log.csv"
        path.write_text(f"start,end,bytes\n{start},{end},5\n")
        with pytest.raises(InputError, match="cannot tell which"):
            read(path)


def signed(moment, form):
    return moment.strftime(form.replace("%:z", moment.isoformat()[-6:]))


def short_offset(moment):
    return re.sub(r"^([+-])0|:00$", lambda found: found[1] or "", moment.isoformat()[-6:])


WRITERS = {
    "iso": datetime.isoformat,
    "iso with a space": lambda moment: signed(moment, "%Y-%m-%d %H:%M:%S %z"),
    "mail": email.utils.format_datetime,
    "mail with a comment": lambda moment: email.utils.format_datetime(moment) + " (PST)",
    "http": lambda moment: email.utils.format_datetime(moment.astimezone(UTC), usegmt=True),
    "named zone": lambda moment: moment.astimezone(timezone(timedelta(hours=-5))).strftime(
        "%a, %d %b %Y %H:%M:%S EST"
    ),
    "javascript": lambda moment: signed(moment, "%a %b %d %Y %H:%M:%S GMT%z (Some Standard Time)"),
    "gmt": lambda moment: signed(moment, "%Y-%m-%d %H:%M:%S GMT%:z"),
    "utc, short": lambda moment: moment.strftime("%d %B %Y %H:%M:%S UTC") + short_offset(moment),
    "utc, joined": lambda moment: signed(moment, "%Y/%m/%d %H:%M:%SUTC%z"),
    "go": lambda moment: signed(moment, "%Y-%m-%d %H:%M:%S %z MST"),
    "twitter": lambda moment: signed(moment, "%a %b %d %H:%M:%S %z %Y"),
    "offset before the year": lambda moment: signed(moment, "%a %b %d %H:%M:%S GMT%:z %Y"),
    "zone before the year": lambda moment: moment.astimezone(timezone(timedelta(hours=-8))).strftime(
        "%a %b %d %H:%M:%S PST %Y"
    ),
    "web server": lambda moment: signed(moment, "%d/%b/%Y:%H:%M:%S %z"),
    "web server in brackets": lambda moment: signed(moment, "[%d/%b/%Y:%H:%M:%S %z]"),
    "day first": lambda moment: signed(moment, "%d.%m.%Y %H:%M:%S GMT%z"),
    "twelve hours": lambda moment: moment.astimezone(UTC).strftime("%d/%m/%Y, %I:%M:%S %p"),
    "compact": lambda moment: moment.astimezone(UTC).strftime("%Y%m%d%H%M%S"),
}
ZONES = st.sampled_from([-660, -300, -210, 0, 60, 330, 600]).map(
    lambda minutes: timezone(timedelta(minutes=minutes))
)


@pytest.mark.parametrize("form", WRITERS)
@settings(max_examples=6)
@given(
    st.lists(st.builds(datetime.fromtimestamp, st.integers(10**9, 2 * 10**9), ZONES), min_size=5, max_size=9)
)
def test_every_form_of_date_gives_the_moment_that_python_wrote(tmp_path_factory, form, moments):
    path = tmp_path_factory.mktemp("dates") / "log.csv"
    pd.DataFrame({"source": "a", "target": "b", "time": map(WRITERS[form], moments)}).to_csv(
        path, index=False
    )
    assert read_log(path, dates="dmy").clock.tolist() == [moment.timestamp() for moment in moments]


def test_a_zone_with_several_meanings_is_refused(tmp_path):
    path = tmp_path / "log.csv"
    path.write_text("source,target,time\na,b,13 Mar 2024 09:30 IST\n")
    with pytest.raises(InputError, match="line 2: time is"):
        read(path)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_date_and_a_time_in_two_columns(tmp_path, separator):
    path = tmp_path / "log"
    path.write_text("date,time,src,dst\n2024-03-13,09:30:00,a,b\n".replace(",", separator))
    assert read_log(path).clock.tolist() == [datetime(2024, 3, 13, 9, 30, tzinfo=UTC).timestamp()]


ODD_RECORDS = [
    '{"from":{"id":"x"},"to":5,"w":1,"ts":3}',
    '{"to":1}',
    "{broken",
    "",
    "[1]",
    '{"from":{"id":1.5},"to":2,"w":1,"ts":3}',
]


@pytest.mark.parametrize("odd", ODD_RECORDS)
@pytest.mark.parametrize("as_id", [int, "n{}".format])
def test_the_fast_json_reader_agrees_with_the_plain_one(tmp_path, monkeypatch, odd, as_id):
    lines = [
        json.dumps({"from": {"id": as_id(i % 9)}, "to": as_id(i + 9), "w": i / 2 or 1, "ts": i})
        for i in range(99)
    ]
    path = tmp_path / "log.gz"
    path.write_bytes(gzip.compress("\n".join([*lines[:50], odd, *lines[50:]]).encode()))
    plain = read_log(path, skip_bad_rows=True)
    monkeypatch.setattr(text, "FIRST_BLOCK", 100)
    monkeypatch.setattr(text, "BLOCK", 400)
    taken = record_fast_attempts(monkeypatch)
    fast = read_log(path, skip_bad_rows=True)
    assert sum(chunk is not None for chunk in taken) > 5 and fast.warnings == plain.warnings
    for name in ("nodes", "source", "target", "weight", "clock"):
        assert getattr(fast, name).tolist() == getattr(plain, name).tolist()


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook(tmp_path, monkeypatch):
    calls = [
        ["Calls"],
        [],
        ["From", "To", "Weight", "Date", "Time"],
        [7, "007", 1.5, date(2024, 3, 1), time(9, 30)],
    ]
    drop = tmp_path / "drop"
    drop.mkdir()
    path = workbook(drop / "one.xlsx", people=[["name", "age"], ["Ann", 30]], calls=calls)
    log = read_log(path)
    assert (log.nodes.tolist(), log.weight.tolist()) == (["7", "007"], [1.5])
    assert log.clock.tolist() == [datetime(2024, 3, 1, 9, 30, tzinfo=UTC).timestamp()]
    watch = begin(tmp_path, [drop])
    watch.round()
    assert pairs(watch) == {frozenset(("7", "007")): 1.5}
    two = workbook(tmp_path / "two.xlsx", march=calls, april=[["from", "to"], ["a", "b"], ["c"]])
    with pytest.raises(InputError, match="march, april; choose one with sheet="):
        read(two)
    with pytest.raises(InputError, match="line 3: the target is empty"):
        read(two, sheet="april")
    monkeypatch.setattr(workbooks, "MAX_WORKBOOK", 1_000)
    with pytest.raises(InputError, match="unpacks to over"):
        read(path)


@pytest.mark.parametrize("version", ["1.1draft", "1.2draft", "1.3"])
def test_gexf(tmp_path, version):
    graph = nx.MultiDiGraph(nx.les_miserables_graph())
    path = tmp_path / "graph.gexf"
    nx.write_gexf(graph, path, version=version)
    data = read(path)
    assert (data.graph() != 2 * nx.to_scipy_sparse_array(graph, data.nodes)).nnz == 0


@settings(max_examples=300)
@given(st.lists(st.text("a=+-@1.;,|\t\n '\"", min_size=1, max_size=7), min_size=1, max_size=4, unique=True))
def test_no_piece_of_an_id_is_a_formula_and_the_id_comes_back_whole(ids):
    cells = as_cells(pd.Index(ids, dtype="string"))
    assert from_cells(cells, "text", 2).tolist() == ids
    pieces = [piece.strip(' "') for cell in cells for piece in re.split("[;,|\t\n]", cell)]
    assert all(re.fullmatch(r"[+-]\d+(\.\d+)?", piece) for piece in pieces if piece.startswith(tuple("=+-@")))


def test_a_file_name_is_all_that_cluster_needs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("formula-after-separator.csv", "flow.log"):
        assert main(["cluster", str(LOGS / name)]) == 0
    printed = capsys.readouterr().out
    assert (
        printed.splitlines()[-1] == "open flow-clusters/report.html" and "from 2023-11-14 22:13:20" in printed
    )
    assert "2023-11-14 22:13:20" in Path("flow-clusters/report.html").read_text()
    assert pd.read_csv("flow-clusters/times.csv")["start"][0] == 1_700_000_000
    folder = Path("formula-after-separator-clusters")
    assert "x;=1+1;" in d2clib.load_run(folder).nodes
    for file, separator in [(file, separator) for file in folder.glob("*.csv") for separator in ",;\t"]:
        assert not any(
            cell.startswith("=")
            for row in csv.reader(io.StringIO(file.read_text()), delimiter=separator)
            for cell in row
        )


def test_a_spreadsheets_day_numbers_are_pointed_out(tmp_path):
    with pytest.warns(UserWarning, match="day numbers"):
        read(
            workbook(
                tmp_path / "a.xlsx", log=[["from", "to", "time"], ["a", "b", 45364.4], ["b", "c", 45365.1]]
            )
        )


def test_a_folder_leaves_out_only_documentation_and_says_so(tmp_path):
    (tmp_path / "licensing").mkdir()
    for number, name in enumerate(["calls.csv", "license_plates.csv", "licensing/e.csv", "readme_links.txt"]):
        (tmp_path / name).write_text(f"source,target\na{number},b{number}\n")
    for name in ("README.md", "LICENSE", "_SUCCESS"):
        (tmp_path / name).write_text("Some words.\n")
    data = d2clib.read(tmp_path)
    assert len(data) == 4 and "a folder of 4 parts; left out LICENSE, README.md, _SUCCESS" in data.summary


def test_a_folder_can_be_clustered_again_with_the_output_inside_it(tmp_path, capsys):
    (tmp_path / "e.csv").write_text("source,target\na,b\nx,y\n")
    for _ in range(2):
        assert main(["cluster", str(tmp_path), "--k", "2", "--out", str(tmp_path / "out")]) == 0
    assert "a folder of 1 part; left out out/" in capsys.readouterr().out


def test_a_deletion_that_is_dropped_for_its_weight_is_named(tmp_path):
    text = "source,target,weight,op\na,b,2,+\nb,c,1,+\na,b,0,-\n"
    (tmp_path / "e.csv").write_text(text)
    with pytest.warns(UserWarning, match="line 4: a deletion has the weight 0"):
        assert d2clib.read(tmp_path / "e.csv").graph().nnz == 4
    (tmp_path / "e.csv").write_text(text.replace(",0,", ",,"))
    assert d2clib.read(tmp_path / "e.csv").graph().nnz == 2
