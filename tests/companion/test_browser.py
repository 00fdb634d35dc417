"""Drive the explorer in the real JupyterLab. The screenshot is left in the test's temporary folder."""

import json
import os
import re
import secrets
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

NOTEBOOK = Path(__file__).parents[2] / "notebooks" / "08-explorer.ipynb"
QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@pytest.fixture
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if not found:
        (pytest.fail if os.environ.get("D2C_REQUIRE_ALL") else pytest.skip)("needs chromium on PATH")
    return found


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
    ]
    command += [
        f"--IdentityProvider.token={token}",
        "--LabApp.expose_app_in_browser=True",
        "--LabApp.news_url=None",
    ]
    command += [
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | private) as server:
        try:
            deadline = time.monotonic() + 90
            while not (
                files := [file for file in tmp_path.glob("_RUNTIME/jpserver-*.json") if file.stat().st_size]
            ):
                assert server.poll() is None and time.monotonic() < deadline, "JupyterLab did not start"
                time.sleep(0.2)
            port = json.loads(files[0].read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/{NOTEBOOK.name}?token={token}"
        finally:
            server.terminate()


def test_the_sliders_change_the_result(lab, chromium, tmp_path):
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=QUIET).new_page(
            viewport={"width": 1400, "height": 1900}
        )
        page.set_default_timeout(180_000)
        page.goto(lab)
        page.wait_for_function(
            "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'"
        )
        page.evaluate("void window.jupyterapp.commands.execute('notebook:run-all-cells')")
        status, picture = page.locator(".widget-html-content"), page.locator("img.widget-image").first
        expect(status).to_contain_text("s = 30, t = 10.", timeout=180_000)
        for label, value, wanted in (("sites s", "3", "s = 3, t = 10."), ("times t", "4", "s = 3, t = 4.")):
            before = status.inner_text(), picture.get_attribute("src")
            readout = page.locator(".widget-slider", has_text=label).locator(".widget-readout")
            readout.fill(value)
            readout.press("Enter")
            expect(status).to_contain_text(wanted, timeout=60_000)
            if label == "sites s":
                costs = [re.search(r"CAMP ([\d,]+)", text)[1] for text in (before[0], status.inner_text())]
                assert costs[0] != costs[1]
                expect(picture).not_to_have_attribute("src", before[1])
        expect(status).to_contain_text("time point 4:")
        page.screenshot(path=tmp_path / "explorer.png")
