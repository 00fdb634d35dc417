"""The report's pictures, and its names for clusters."""

import re
from dataclasses import replace
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import random_log
from watching import add, begin

import d2clib
from d2clib.results import report_graph, report_sample
from d2clib.results.clusters import Clustering
from d2clib.results.report import report_html
from d2clib.results.report_names import Names
from d2clib.results.run import Labels, record_of


def picture(page, name):
    return ElementTree.fromstring(re.search(f'<svg id="{name}".*?</svg>', page, re.DOTALL)[0])


def labels_in(svg):
    return [text for text in svg.iter("text") if "textLength" in text.attrib]


def assert_apart(labels):
    for one, other in combinations(labels, 2):
        across, down = (abs(float(one.get(axis)) - float(other.get(axis))) for axis in "xy")
        widths = float(one.get("textLength")) + float(other.get("textLength"))
        assert down >= 14 or across >= widths / 2, (one.text, other.text)


@pytest.fixture(scope="module")
def merging():
    """Return a run in which track 0 merges into track 2, which ends as cluster 0."""
    log = random_log(0, 12, 200).assign(time=np.arange(200))
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=2), "cntrl", k=2)
    first = np.repeat([0, 1, 2], 4)
    labels = {1: Labels(first, first), 2: Labels(np.repeat([0, 1, 0], 4), np.repeat([2, 1, 2], 4))}
    return replace(run, _record=record_of(run)._replace(labels=labels))


def test_a_cluster_has_the_number_of_clusters_csv_everywhere(merging, tmp_path):
    d2clib.save_run(merging, tmp_path)
    page = (tmp_path / "report.html").read_text()
    table = pd.read_csv(tmp_path / "clusters.csv")
    in_picture = {title.text for title in picture(page, "graph").iter("title")}
    assert in_picture == {f"{row.node} (cluster {row.cluster})" for row in table.itertuples()}
    assert "former cluster A with its 4 nodes merged into cluster 0." in page
    moves = picture(page, "moves")
    assert {text.text for text in labels_in(moves)} == {"cluster 0", "cluster 1", "former cluster A"}
    colours = {bar[0].text: bar.get("fill") for bar in moves.iter("rect")}
    assert f'background: {colours["cluster 0: 8 nodes"]}"></span>0</td><td class="n">8<' in page
    assert len(set(colours.values())) == 3 and not re.search(r"[Tt]rack \d", page)
    assert page.index('id="graph"') < page.index('id="clusters"') < page.index("How the input was read")


def test_only_a_story_of_slices_is_folded_away(merging):
    def page_with(**settings):
        return report_html(replace(merging, settings=merging.settings | settings), merging.graph())

    in_rows = page_with(timeline={"first": 0, "last": 200, "times": 2, "unit": "rows"})
    before, folded = re.search(r'(.*)<details id="slices">(.*)</details>', in_rows, re.DOTALL).groups()
    assert "slices of the file's order" in before
    assert "merged into" in folded and 'id="moves"' in folded
    assert "<details" not in page_with()

    by_file = page_with(periods=["<may>.csv", "june.csv"])
    assert "<details" not in by_file and "In june.csv, former cluster A" in by_file
    assert "<may>.csv" in [text.text for text in picture(by_file, "moves").iter("text")]


def test_a_watch_draws_its_graph_below_its_sites_and_keeps_its_history(tmp_path):
    add(tmp_path / "log.csv", "source,target\na,b\nb,c\na,c\nx,y\ny,z\nx,z\nc,x\n")
    begin(tmp_path, [tmp_path / "log.csv"]).round()
    page = (tmp_path / "out" / "report.html").read_text()
    assert {text.text for text in labels_in(picture(page, "graph"))} == set("abcxyz01")
    assert page.index('id="sites"') < page.index('id="graph"') < page.index("What happened")
    assert "<details" not in page and "simulated" not in page


@pytest.mark.parametrize("k", [2, 40])
def test_labels_stay_text_and_apart(k):
    log = d2clib.datasets.blocks(400, 8_000, k=k).stream(times=1).to_frame()[["source", "target"]]
    log = "</text>\x07 a long name " + log.astype(str)
    run = d2clib.simulate(d2clib.from_frame(log).stream(times=3), "cntrl", k=k, score=False)
    page = report_html(run, run.graph())
    labels = labels_in(picture(page, "graph"))
    assert sum(text.text.startswith(r"</text>\x07") for text in labels) >= 4
    assert_apart(labels)
    assert_apart(labels_in(picture(page, "moves")))
    assert page == report_html(replace(run), run.graph())


def test_the_sample_of_a_large_graph_shows_its_clusters_and_their_links():
    data = d2clib.datasets.blocks(20_000, 150_000, k=5)
    graph = data.graph()
    clustering = Clustering(data.nodes, Labels(data.truth, data.truth), graph)
    drawing = report_graph.draw(clustering, graph, Names(clustering))
    assert drawing.nodes == pytest.approx(report_sample.MAX_NODES, rel=0.05)
    assert {cluster.central[0] for cluster in clustering.largest} <= {name.text for name, _ in drawing.names}

    # As many nodes picked at random would have about 90 links in all.
    assert all(patch.links.count("M") > len(patch.dots) / 2 for patch in drawing.patches)
    assert drawing.bridges.count("M") > 10

    points = [np.array([(dot.x, dot.y) for dot in patch.dots]) for patch in drawing.patches]
    middles = np.array([own.mean(axis=0) for own in points])
    for number, own in enumerate(points):
        nearest = np.linalg.norm(own[:, None] - middles, axis=2).argmin(axis=1)
        assert np.mean(nearest == number) > 0.9
        assert (own > 0).all() and (own < [drawing.width, drawing.height]).all()


@pytest.mark.parametrize("cluster", [[-1, -1, -1], [0, 0, 0], [0, -1, -2], [0, 1, 2]])
def test_a_page_needs_neither_links_nor_clusters(merging, cluster):
    labels = np.repeat(cluster, 4)
    record = record_of(merging)._replace(labels={1: Labels(labels, labels), 2: Labels(labels, labels)})
    run = replace(merging, _record=record)
    page = report_html(run, 0 * run.graph())
    assert f"<h1>{max(cluster) + 1} cluster" in page and '"nan"' not in page
    assert ('id="graph"' in page) == (max(cluster) >= 0)
