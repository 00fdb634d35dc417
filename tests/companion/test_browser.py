"""Drive JupyterLab, the site and the report in a browser. Screenshots are left in the temporary folders."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from helpers import random_log
from playwright.sync_api import expect, sync_playwright

from d2clib.cli import main
from d2clib.companion import walkthrough_steps

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "08-explorer.ipynb"
SITE = Path(__file__).parents[2] / "site"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def skip_unless_required(reason):
    if os.environ.get("D2C_REQUIRE_ALL"):
        pytest.fail(reason)
    pytest.skip(reason)


@pytest.fixture
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        skip_unless_required("needs chromium on PATH")
    return found


def wait_for_port(server, folder):
    """Return the port that JupyterLab chose, which it writes to a file as it starts."""
    deadline = time.monotonic() + 90
    while True:
        for file in folder.glob("_RUNTIME/jpserver-*.json"):
            if file.stat().st_size:
                return json.loads(file.read_text())["port"]
        assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
        time.sleep(0.2)


@pytest.fixture
def lab(chromium, tmp_path):
    shutil.copy(NOTEBOOK, tmp_path)
    token = secrets.token_hex()
    private = {
        f"JUPYTER{name}_DIR": str(tmp_path / name)
        for name in ("_RUNTIME", "_CONFIG", "LAB_SETTINGS", "LAB_WORKSPACES")
    }
    command = [
        sys.executable,
        "-m",
        "jupyterlab",
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | private) as server:
        try:
            port = wait_for_port(server, tmp_path)
            yield f"http://127.0.0.1:{port}/lab/tree/{NOTEBOOK.name}?token={token}"
        finally:
            server.terminate()


def step_through(widget):
    """Use every control of the step-through widget, which is the same in JupyterLab and on the site."""
    words, picture = widget.locator(".narration"), widget.locator(".picture")
    expect(words).to_contain_text("Edge 1 of 212", timeout=180_000)
    for button, wanted in (("next", 2), ("next", 3), ("back", 2)):
        widget.locator(f"[name={button}]").click()
        expect(words).to_contain_text(f"Edge {wanted} of")
    widget.locator("[name=play]").click()
    expect(words).to_contain_text(re.compile(r"Edge ([5-9]|\d\d+) of"), timeout=30_000)
    widget.get_by_role("button", name="Pause").click()

    widget.locator("[name=step]").fill("200")
    assert picture.locator(".current").count() > 1
    widget.locator("[name=bridge]").click()
    expect(words).to_contain_text(
        re.compile(r"Edge 212 .* bridge .* through the ground.* is kept", re.DOTALL)
    )

    def sent_after(name, value, shows):
        widget.locator(f"[name={name}]").select_option(value)
        expect(widget).to_have_attribute("data-shows", shows, timeout=60_000)
        return sum(map(int, re.findall(r"has sent (\d+)", picture.text_content())))

    assert sent_after("s", "4", "camp 4 0.5") == walkthrough_steps.cost("camp", 4, 0.5, 0)
    assert sent_after("way", "cabl", "cabl 4 0.5") == walkthrough_steps.cost("cabl", 4, 0.5, 0)
    assert sent_after("rate", "1", "cabl 4 1") == walkthrough_steps.cost("cabl", 4, 1, 0)
    sent_after("way", "coin-cabl", "coin-cabl 4 1")
    expect(words).to_contain_text("A coin ignores that")
    widget.evaluate("element => { element.style.scrollMarginTop = '70px'; element.scrollIntoView() }")
    expect(widget).to_be_in_viewport(ratio=0.99)
    assert widget.evaluate("element => element.scrollWidth <= element.clientWidth")


def test_both_widgets_work_in_jupyterlab(lab, chromium, tmp_path):
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        page.set_default_timeout(180_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
        step_through(page.locator(".walkthrough"))
        page.screenshot(path=tmp_path / "walkthrough.png")

        status = page.locator(".widget-html-content", has_text="Edges sent")
        explorer = page.locator(".jp-OutputArea-output", has=status)  # The notebook has other widgets.
        curves = explorer.locator("img.widget-image").nth(0)
        maps = explorer.locator("img.widget-image").nth(1)
        expect(status).to_contain_text("s = 30, t = 10.", timeout=180_000)
        moves = ("sites s", "3", "s = 3, t = 10.", "CAMP"), ("times t", "300", "s = 3, t = 300.", "STMP")
        for label, value, wanted, algorithm in moves:
            status_before = status.inner_text()
            curves_before = curves.get_attribute("src")
            readout = explorer.locator(".widget-slider", has_text=label).locator(".widget-readout")
            readout.fill(value)
            readout.press("Enter")
            expect(status).to_contain_text(wanted, timeout=60_000)
            costs = [
                re.search(rf"{algorithm} ([\d,]+)", text)[1] for text in (status_before, status.inner_text())
            ]
            assert costs[0] != costs[1]
            expect(curves).not_to_have_attribute("src", curves_before)
        status_before = status.inner_text()
        explorer.get_by_label("data set").select_option(label="Clique and groups (uneven)")
        explorer.get_by_label("draw").select_option(label="coin")
        expect(status).not_to_have_text(status_before, timeout=60_000)
        expect(status).to_contain_text(re.compile(r"ARI.* coin [\d,]+"))
        expect(page.get_by_text("Running the rest")).to_have_count(0, timeout=120_000)
        controls = explorer.locator(".widget-dropdown").first
        # Without the margin, a fraction of a pixel may be scrolled away.
        controls.evaluate("element => { element.style.scrollMarginTop = '4px'; element.scrollIntoView() }")
        for part in (controls, curves, maps):
            expect(part).to_be_in_viewport(ratio=0.99)
        page.screenshot(path=tmp_path / "explorer.png")


@pytest.fixture
def offline(chromium):
    """A page on which any script error, missing file or request beyond this machine's files fails the test."""
    faults = []

    def note_remote(request):
        if not request.url.startswith(("file:", "data:")):
            faults.append(request.url)

    def note_missing(request):
        if "NOT_FOUND" in request.failure:
            faults.append(request.url)

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=QUIET)
        page = browser.new_page(viewport={"width": 1300, "height": 1000}, offline=True)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("request", note_remote)
        page.on("requestfailed", note_missing)
        yield page
        assert faults == []


def test_the_report_shows_ids_as_text(offline, tmp_path):
    hostile = "<img src=x onerror=alert(1)>"
    log = random_log(0, 6, 200).assign(time=pd.date_range("2024-03-13", periods=200, freq="h"))
    log[["source", "target"]] = hostile + log[["source", "target"]].astype(str)
    log.to_csv(tmp_path / "log.csv", index=False)
    assert main(f"cluster {tmp_path}/log.csv --k 2 --every 1d --out {tmp_path}/run".split()) == 0
    offline.goto((tmp_path / "run" / "report.html").as_uri())
    expect(offline.locator("h1")).to_contain_text("2 clusters among 6 nodes")
    expect(offline.locator("bdi").first).to_contain_text(hostile)
    expect(offline.locator("svg").last).to_contain_text("2024-03-14")
    offline.locator("#search").fill("alert(1)>3")
    expect(offline.locator("#found bdi")).to_have_text([f"{hostile}3"])
    offline.locator("#found button").click()
    expect(offline.locator("#found")).to_contain_text("the most central first")
    assert offline.locator("#found bdi").count() > 1 and offline.locator("img").count() == 0
    offline.screenshot(path=tmp_path / "report.png", full_page=True)


def test_the_site_has_maths_sliders_and_search(offline, tmp_path):
    if not SITE.is_dir():
        skip_unless_required("needs make book")
    offline.set_viewport_size({"width": 1440, "height": 900})
    offline.goto((SITE / "index.html").as_uri())
    expect(offline.locator("article code")).to_have_count(0)
    sidebar = " ".join(offline.locator(".bd-sidenav a").all_inner_texts())
    assert re.findall(r"\b\d\d\b", sidebar)[:8] == ["00", "01", "02", "04", "05", "07", "08", "09"]
    offline.get_by_role("link", name="Start with the primer").click()
    offline.wait_for_url("**/00-index.html")
    fraction = offline.locator("math[display=block] mfrac").first
    # The page may still shift, so both boxes are measured at one moment.
    above, below = fraction.evaluate(
        "it => [...it.children].map(part => part.getBoundingClientRect().toJSON())"
    )
    assert above["height"] > 0
    assert above["bottom"] <= below["top"] + 1

    offline.goto((SITE / "notebooks" / "08-explorer.html").as_uri())
    offline.locator("article a[href*='sliders.html']").first.click()
    totals = offline.locator("#totals")
    charts = offline.locator("#charts")
    for slider, key, value in (("#s", "Home", "1"), ("#s", "End", "60"), ("#t", "End", "300")):
        totals_before = totals.inner_text()
        charts_before = charts.inner_html()
        offline.locator(slider).press(key)
        expect(offline.locator(f"{slider}-now")).to_have_text(value)
        assert totals.inner_text() != totals_before
        assert charts.inner_html() != charts_before
    offline.locator("#s").fill("30")
    expect(charts.locator(".published").first).to_be_visible()
    rise = charts.locator("polyline.camp").first.bounding_box()["height"]
    assert rise > 30, "the effect of s on D²-CAMP's cost must be more than a few pixels"
    cut_off = """texts => texts.filter(text => {
        const box = text.getBBox();
        return box.x < 0 || box.x + box.width > text.ownerSVGElement.viewBox.baseVal.width;
    }).map(text => text.textContent)"""
    for dataset, pictures in (("gaussians", 4), ("sculpture", 0), ("cliques", 4), ("uneven", 4)):
        offline.locator("#dataset").select_option(dataset)
        expect(offline.locator("#pictures svg")).to_have_count(pictures)
        assert charts.locator("text").evaluate_all(cut_off) == []
        assert "NaN" not in offline.locator("#explorer").inner_html()
    coin_ari = totals.locator("tr", has_text="coin").locator("td").first.inner_text()
    cabl_ari = totals.locator("tr", has_text="CABL").locator("td").first.inner_text()
    assert float(coin_ari) < float(cabl_ari)
    offline.screenshot(path=tmp_path / "sliders.png")

    offline.goto((SITE / "notebooks" / "05-tables.html").as_uri())
    appendix = offline.locator("section[id^=appendix-table-1]")
    appendix.locator("details").evaluate_all("folds => folds.forEach(fold => fold.open = true)")
    right_edges = "it => [it, it.closest('article')].map(part => part.getBoundingClientRect().right)"
    table_edge, article_edge = appendix.locator("table").evaluate(right_edges)
    assert 0 < table_edge <= article_edge

    offline.goto((SITE / "notebooks" / "07-scorecard.html").as_uri())
    claim = offline.locator("details.claim", has_text="The costs are as tabled")
    expect(claim.locator("table")).to_be_hidden()
    claim.locator("summary").click()
    expect(claim.locator("table")).to_be_visible()
    colour = "element => getComputedStyle(element).color"
    passed = claim.locator("td.passed p").first.evaluate(colour)
    failed = claim.locator("td.failed p").first.evaluate(colour)
    assert passed != failed

    offline.goto((SITE / "search.html").as_uri() + "?q=monotonicity")
    expect(offline.locator("#search-results")).to_contain_text("Clustering a graph that no one sees whole")


def test_the_site_steps_through_the_algorithm(offline, tmp_path):
    if not SITE.is_dir():
        skip_unless_required("needs make book")
    offline.goto((SITE / "docs" / "walkthrough.html").as_uri())
    step_through(offline.locator(".walkthrough"))
    offline.screenshot(path=tmp_path / "walkthrough.png")
