"""A guess is right, or it says what would settle it: in every format, and in the caller's own spelling."""

import io
import re
import shlex
import warnings
from pathlib import Path

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from sklearn.datasets import make_blobs
from sklearn.metrics import adjusted_rand_score, pairwise_distances
from sklearn.metrics.pairwise import rbf_kernel

import d2clib
from d2clib import InputError, LiveSite, StreamClustering, from_frame, from_matrix
from d2clib.readers import read_log
from d2clib.readers.remedies import spelled

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

INPUTS = Path(__file__).parents[1] / "inputs"
DOUBTFUL = INPUTS / "doubtful"
PAIRS = list(nx.barbell_graph(5, 0).edges)
EDGES = pd.DataFrame(PAIRS, columns=["source", "target"])
NAMED_PAIRS = [(f"p{a}", f"p{b}") for a, b in PAIRS]
MEMBERSHIPS = [(f"p{a}", f"club{b % 4}") for a, b in PAIRS]


def lines(header, pattern):
    """Return a table with a row for each of the pairs, as comma-separated text."""
    rows = [header] if header else []
    for n, (a, b) in enumerate(PAIRS):
        cells = {"a": a, "b": b, "n": n, "club": b % 4, "step": n % 4, "later": n + 5, "month": n % 12 + 1}
        cells |= {"year": 1990 + n * 7 % 13, "end": 2004 + n % 9, "unix": 1_700_000_000 + n * 7 % 13 * 9_000}
        cells |= {"share": (n * 8 % 21 + 1) / 32, "op": "-" if n == 20 else "+", "count": n * n % 11 + 11}
        rows.append(pattern.format(**cells))
    return "\n".join(rows) + "\n"


def ends(log):
    return [(str(log.nodes[a]), str(log.nodes[b])) for a, b in zip(log.source[:], log.target[:], strict=True)]


def as_text(pairs):
    return [(str(a), str(b)) for a, b in pairs]


def offers(message):
    """Return the values of --columns that a message offers in full."""
    values = re.findall(r"--columns ('[^']*'|\S*[=,]\S*[^\s,.;)])", message)
    return [shlex.split(value)[0] for value in values if "NAME" not in value]


@pytest.fixture
def save(tmp_path):
    def save(content, form="csv"):
        path = tmp_path / f"edges.{form}"
        if form == "csv":
            path.write_text(content, encoding="utf-8")
            return path
        frame = pd.read_csv(io.StringIO(content))
        if form == "jsonl":
            frame.to_json(path, orient="records", lines=True)
        elif form == "parquet":
            frame.to_parquet(path)
        else:
            frame.to_excel(path, index=False)
        return path

    return save


# The ends


@pytest.mark.parametrize(("name", "nodes"), [("years-from-to.csv", 12), ("v-w-uid.csv", 8)])
def test_values_refute_the_names_of_the_ends(name, nodes):
    log = read_log(DOUBTFUL / name)
    assert len(log.nodes) == nodes and log.weight is None
    assert not any("read as the ends" in warning for warning in log.warnings)


@pytest.mark.parametrize("form", ["csv", "jsonl", "parquet", "xlsx"])
@pytest.mark.parametrize(
    ("header", "pattern", "expected"),
    [
        ("from,to,member,club", "{year},{end},p{a},club{club}", MEMBERSHIPS),
        ("person,firm,valid_from,valid_to", "p{a},club{club},{year},{end}", MEMBERSHIPS),
        ("person,firm,start,end", "p{a},club{club},{year}-03,{end}-04", MEMBERSHIPS),
        ("person,firm,from,to", "p{a},club{club},{year},present", MEMBERSHIPS),
        ("uid,v,w", "e{n},{a},{b}", PAIRS),
        ("s,t,id", "{a},{b},e{n}", PAIRS),
        ("v,w,id", "{a},{b},{n}", PAIRS),
    ],
)
def test_the_right_ends_are_found_in_every_format(save, form, header, pattern, expected):
    assert ends(read_log(save(lines(header, pattern), form))) == as_text(expected)


def test_what_the_user_or_the_file_says_is_not_overruled(save):
    assert "1990" in read_log(DOUBTFUL / "years-from-to.csv", columns="source=from,target=to").nodes
    assert "1990" in read_log(save(lines("who,club,source,target", "p{a},c{club},{year},{end}"))).nodes
    for columns in (None, "source=src-ip,target=dst-ip"):
        log = read_log(DOUBTFUL / "short-fields.log", columns=columns)
        assert (len(log.nodes), len(log.source), log.dates, log.warnings) == (4, 4, True, ())


# Doubts, and what settles them


@pytest.mark.parametrize(
    ("header", "pattern", "offer"),
    [
        ("v,w,kind", "{a},{b},k{step}", "source=v,target=w"),
        ("speaker,listener,start,end", "p{a},p{b},{n},{later}", "source=start,target=end"),
        ("person,from,to", "p{a},{year},{end}", "source=from,target=to"),
        ("source,target,published", "{a},{b},{year}", "time=published"),
        ("snapshot_id,source,target", "{step},{a},{b}", "time=snapshot_id"),
        ("source,target,created", "{a},{b},{unix}", "time=created"),
        ("source,target,Sent On", "{a},{b},2020-{month:02}-01", "time=Sent On"),
        ("source,target,value", "{a},{b},{year}", "time=value"),
        ("source,target,total_weight", "{a},{b},{share}", "weight=total_weight"),
        ("source,target,change", "{a},{b},{op}", "op=change"),
        ("", "{step},{a},{b}", "time,source,target"),
        ("", "{a},{b},{step}", "source,target,time"),
        ("", "2020-01-{month:02},{a},{b},{share}", "time,source,target,weight"),
        ("", "2020-01-{month:02},{a},{b},{op}", "time,source,target,op"),
    ],
)
def test_a_doubt_warns_and_each_offer_settles_it(save, header, pattern, offer):
    path = save(lines(header, pattern))
    [warning] = read_log(path).warnings
    assert offers(warning)[0] == offer
    for columns in offers(warning):
        assert not any("--columns" in left for left in read_log(path, columns=columns).warnings)


@pytest.mark.parametrize(("name", "rows"), [("snapshot-numbers.txt", 35), ("year-column.csv", 13)])
def test_a_lost_time_is_offered(name, rows):
    [warning] = read_log(DOUBTFUL / name).warnings
    assert len(read_log(DOUBTFUL / name, columns=offers(warning)[0]).clock) == rows


def test_snapshots_that_count_from_one_are_offered_as_the_time(save):
    rows = [f"{a} {b} {step}\n" for a, b in PAIRS for step in (1, 2, 3) if (a + b + step) % 4]
    [warning] = read_log(save("".join(rows))).warnings
    assert "source,target,time" in offers(warning)


def test_an_offer_keeps_the_users_choices(save):
    path = save(lines("giver,taker,year,note", "{a},{b},{year},x"))
    [warning] = [w for w in read_log(path, columns="source=giver,target=taker").warnings if "year" in w]
    assert offers(warning)[0] == "source=giver,target=taker,time=year"


@pytest.mark.parametrize(
    ("content", "offer"),
    [
        ((DOUBTFUL / "four-columns.edges").read_text(), "source,target,weight,time"),
        ((DOUBTFUL / "plus-minus.txt").read_text(), "source,target,op,time"),
        (lines("", "{a} {b} {unix} {share}"), "source,target,time,weight"),
        (lines("", "{unix} {a} {b} {share}"), "time,source,target,weight"),
        (lines("", "p{a} club{club} {count} {unix}"), "source,target,weight,time"),
        (lines("", "{a} {b} {op}"), "source,target,op"),
    ],
    ids=range(6),
)
def test_a_hint_drops_no_column(save, content, offer):
    with pytest.raises(InputError) as refusal:
        read_log(save(content))
    assert offers(str(refusal.value))[0] == offer


@pytest.mark.parametrize(
    ("header", "pattern"),
    [
        ("from,to", "{year},{end}"),
        ("from,to,type,label", "{a},{b},t{step},l{n}"),
        ("id,type,from,to", "{n},t{step},{a},{b}"),
        ("from,to,from_group,to_group", "{a},{b},g{step},g{month}"),
        ("u,v,w", "{a},{b},{month}"),
        ("source,target,travel_time,year", "{a},{b},{count},2020"),
        ("source,target,time,year", "{a},{b},{n},{year}"),
        ("", "{a},{b},{count}"),
    ],
)
def test_a_clean_table_raises_no_doubt(save, header, pattern):
    assert read_log(save(lines(header, pattern))).warnings == ()


@pytest.mark.parametrize(
    "name",
    [
        "email-Eu-core.txt",
        "workplace_InVS15_metadata.txt",
        "workplace_InVS15_tij.dat.gz",
        "primaryschool.csv.gz",
        "formats/asoiaf-book1-edges.csv",
        "formats/ca-GrQc.txt",
        "formats/moreno_oz.edges",
        "formats/out.moreno_lesmis_lesmis",
    ],
)
def test_a_clean_real_file_raises_no_doubt(real_file, name):
    assert read_log(real_file(name)).warnings == ()


# Ids


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        ((DOUBTFUL / "long-ids-as-floats.csv").read_text(), "through floats"),
        ("source,target\n1.23457E+18,7\n", "through floats"),
        ("source,target\n1234567890123450000,1234567890123460000\n", "through floats"),
        ((DOUBTFUL / "no-break-space.csv").read_text(encoding="utf-8"), r"'Ben Cole' and 'Ben\xa0Cole'"),
        ("source,target\nZo\xeb,a\na,Zoe\u0308\n", "two nodes"),
        ("source,target\nann,bo\nbo\u200b,cy\n", "two nodes"),
        ("source,target\n7,8\n8.0,9\n", "two nodes"),
        ("source,target\nann,<NA>\nbo,<NA>\n", "missing value"),
    ],
    ids=range(8),
)
def test_damaged_ids_warn(save, content, doubt):
    [warning] = read_log(save(content)).warnings
    assert doubt in warning


def test_a_reading_that_skips_bad_rows_is_not_told_to(save):
    [warning] = read_log(save("source,target\nann,<NA>\n"), skip_bad_rows=True).warnings
    assert warning.endswith("empty those cells")


def test_odd_ids_with_no_twin_do_not_warn(save):
    content = "source,target\nAna\xa0Berg,1.0\n2310009E13,1234567890123456789\n"
    assert read_log(save(content)).warnings == ()


@pytest.mark.parametrize(("kind", "size"), [("float64", 2**60), ("float32", 2**25)])
def test_large_floats_as_ids_warn(kind, size):
    with pytest.warns(UserWarning, match="targets are floats"):
        from_frame(pd.DataFrame({"source": [1, 2], "target": np.array([size, 3], kind)}))
    assert len(from_frame(EDGES.astype(kind)).nodes) == 10


# Frames


def test_the_index_may_hold_the_ends_or_the_time():
    sums = EDGES.assign(calls=range(21), minutes=range(100, 121)).groupby(["source", "target"]).sum()
    for frame in (sums, sums.rename_axis([None, None]), sums.reset_index("target")):
        assert ends(from_frame(frame)._logs[0]) == as_text(sorted(PAIRS))
    assert len(StreamClustering(2).fit(sums).labels_) == 10
    with pytest.raises(InputError, match=r"member, club .*columns="):
        from_frame(sums.rename_axis(["member", "club"]))
    assert from_frame(EDGES.rename_axis("time"))._logs[0].clock[:].tolist() == list(range(21))
    with pytest.warns(UserWarning, match="looks like a time"):
        from_frame(EDGES.set_axis(pd.date_range("2024-01-01", periods=21)))


def test_a_column_that_is_not_used_may_hold_anything():
    frame = EDGES.assign(hash=[b"\xff"] * 21, tags=[["a"]] * 21, nothing=None)
    for names in ({}, {"source": "from", "target": "to"}):
        assert ends(from_frame(frame.rename(columns=names))._logs[0]) == as_text(PAIRS)


def test_an_index_that_only_labels_rows_is_left_alone():
    frame = pd.DataFrame(MEMBERSHIPS, columns=["member", "club"])
    for labelled in (frame.rename_axis("id"), pd.concat([frame[:9], frame[9:]], keys=[0, 1])):
        assert ends(from_frame(labelled)._logs[0]) == MEMBERSHIPS


OTHER_TABLES = {
    "polars": pl.DataFrame,
    "lazy polars": pl.LazyFrame,
    "arrow": pa.table,
    "arrow batch": pa.record_batch,
    "dask": lambda columns: dd.from_pandas(pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype), 2),
}


@pytest.mark.parametrize("make", OTHER_TABLES.values(), ids=OTHER_TABLES)
def test_other_libraries_tables_count_as_frames(make):
    table = make(EDGES.to_dict("list"))
    assert ends(from_frame(table)._logs[0]) == as_text(PAIRS)
    assert LiveSite("north").observe(table) == LiveSite("north").observe(EDGES)
    assert len(StreamClustering(2).fit(table).labels_) == 10
    assert len(d2clib.from_points(table).nodes) == 21

    large = 2**60 + 1
    with_gap = make({"source": [large, large + 1, 5], "target": [large + 1, large + 2, None]})
    with pytest.warns(UserWarning, match="1 bad row"):
        assert from_frame(with_gap, skip_bad_rows=True).nodes.tolist() == [large, large + 1, large + 2]


def test_polars_unnamed_columns_are_no_header():
    table = pl.DataFrame([("a", "b", 2.5), ("b", "c", 0.5)], orient="row")
    assert from_frame(table)._logs[0].weight[:].tolist() == [2.5, 0.5]


def test_a_labelled_matrix_keeps_its_names():
    frame = nx.to_pandas_adjacency(nx.les_miserables_graph())
    as_polars = pl.from_pandas(frame.rename_axis("name").reset_index())
    for given in (frame, frame[sorted(frame)], as_polars, pl.from_pandas(frame)):
        data = from_matrix(given)
        assert data.nodes.tolist() == frame.index.tolist()
        assert np.array_equal(data.graph().toarray(), frame.to_numpy())
    with pytest.raises(InputError, match="same labels"):
        from_matrix(frame.rename(columns={"Valjean": "Madeleine"}))


# Remedies


def test_python_is_told_of_keywords():
    gap = pd.DataFrame({"source": ["a", "b"], "target": ["b", None]})
    for take in (from_frame, LiveSite("north").observe):
        with pytest.raises(InputError, match=r"give skip_bad_rows=True$"):
            take(gap)
        with pytest.warns(UserWarning, match="columns='time=Sent On' to use it, or columns='time=-'"):
            take(EDGES.assign(**{"Sent On": range(2000, 2021)}))
    with pytest.raises(InputError, match=r"skip_bad_rows=True\. Such options go to d2clib.from_frame"):
        StreamClustering(2).fit(gap)


def test_no_remedy_is_named_that_the_caller_lacks():
    graph = nx.Graph([(0, 1, {"weight": -1}), (1, 2, {"weight": 1}), (2, 3, {"weight": 1})])
    with pytest.raises(InputError, match=r"give a finite number of 0 or more$"):
        d2clib.from_networkx(graph)


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [
        ("with --decimal . or --decimal ,", "with decimal='.' or decimal=','"),
        ("give --split ';'", "give split=';'"),
        ("(--columns -,source,target); or --dates dmy", "(columns='-,source,target'); or dates='dmy'"),
        ("the id 'a --bipartite b' in my--dates.csv", "the id 'a --bipartite b' in my--dates.csv"),
    ],
)
def test_flags_become_keywords_and_the_users_text_stays(flags, keywords):
    assert spelled(flags) == keywords


# The estimator, and photos


@pytest.mark.parametrize(
    "edges",
    [nx.Graph(PAIRS).edges, nx.Graph(PAIRS).edges(data=True), nx.MultiGraph(PAIRS).edges, NAMED_PAIRS],
    ids=range(4),
)
def test_edges_are_not_taken_for_points(edges):
    assert len(StreamClustering(2).fit(edges).labels_) == 10


@pytest.mark.parametrize(
    "rows",
    [PAIRS, np.array(PAIRS, float), pl.DataFrame(PAIRS, orient="row"), nx.to_numpy_array(nx.Graph(PAIRS))],
    ids=range(4),
)
def test_points_that_may_be_a_graph_warn(rows):
    with pytest.warns(UserWarning, match="read as points.*from_points"):
        StreamClustering(2).fit(rows)
    StreamClustering(2).fit(d2clib.from_points(rows))


@pytest.mark.parametrize("metric", ["euclidean", "sqeuclidean", "cosine"])
def test_distances_are_told_from_affinities(metric):
    points, groups = make_blobs(90, centers=[[-9, -9], [9, 0], [0, 9]], random_state=0)
    distances = pairwise_distances(points, metric=metric)
    model = StreamClustering(3, affinity="precomputed")
    with pytest.warns(UserWarning, match="look like distances"):
        model.fit(distances)
    assert adjusted_rand_score(groups, model.fit_predict(np.exp(-((distances / distances.std()) ** 2)))) == 1
    for affinities in (rbf_kernel(points, gamma=0.001), 1 - np.eye(20)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            model.fit(affinities)
        assert not any("distances" in str(warning.message) for warning in caught)


def test_an_image_on_another_scale():
    x, y = np.indices((12, 12))
    disc = (x - 4) ** 2 + (y - 4) ** 2 < 9
    expected = d2clib.from_image(disc * 1.0, neighbours=8).graph()
    for image in (disc * 1.02, disc.astype(int)):
        assert (d2clib.from_image(image, neighbours=8).graph() != expected).nnz == 0
    for image in (disc * 3.0, disc * 0.01):
        with pytest.warns(UserWarning, match=r"nearly black.*image / image.max\(\)"):
            d2clib.from_image(image, neighbours=8)


@pytest.mark.parametrize("quote", ["", '"'])
def test_a_row_that_starts_like_a_comment_is_not_dropped_in_silence(save, quote):
    rows = f"source,target\n{quote}ann{quote},bo\n"
    with pytest.raises(d2clib.InputError, match="line 3: the source is '#N/A'"):
        read_log(save(rows + "#N/A,bo\n"))
    [warning] = read_log(save(rows + "#python,#pandas\n")).warnings
    assert "'#python,#pandas'" in warning and "quotes" in warning
    assert len(read_log(save(rows + '"#python",#pandas\n'))) == 2
    assert not read_log(save("#made,today\n" + rows + "# ann,cy\n#note\n")).warnings
