"""The site's explorer: the pictures of `Explorer` on a grid of s and t, behind sliders that need no kernel."""

from __future__ import annotations

import json
import os
from pathlib import Path
from string import Template

from joblib import Parallel, delayed

from .. import datasets
from .explorer import Explorer
from .page import Page

SITES, TIMES = (1, 15, 30, 60), (1, 3, 10, 30, 100, 300)
LONGEST_STATIC = 10  # time points; STMP takes as much longer to simulate as it costs more

PAGE = Template("""# Sliders for s and t

The paper's experiment on the Gaussians, run in advance for each position, with one seed.
STMP is run up to t = $longest. [Notebook 08](notebooks/08-explorer.ipynb) explains the panels, and has more controls.

```{raw} html
<p>
<label>sites s <input id="s" type="range" max="$last_s" value="2"></label> &emsp;
<label>times t <input id="t" type="range" max="$last_t" value="2"></label>
</p>
<p id="status" aria-live="polite"></p>
<img id="view" alt="One site's edges, the clusters, and the cost against s and t">
<script>
(() => {
  const views = $views;
  const [s, t, status, view] = ["s", "t", "status", "view"].map(id => document.getElementById(id));
  s.oninput = t.oninput = () => { [view.src, status.textContent] = views[s.value][t.value]; };
  s.oninput();
})();
</script>
```
""")


def page(folder: Path) -> str:
    """Draw every position into a folder, whose content belongs beside the page. Return the page as Markdown."""
    (folder / "views").mkdir(parents=True)
    views = Parallel(min(os.cpu_count() or 1, 2))(delayed(_views)(folder, s) for s in SITES)
    ends = {"last_s": len(SITES) - 1, "last_t": len(TIMES) - 1}
    return PAGE.substitute(ends, views=json.dumps(views), longest=LONGEST_STATIC)


def _views(folder: Path, s: int) -> list[tuple[str, str]]:
    """Return the picture's path and the status line for each t."""
    Page(False)  # for the notebooks' style
    explorer, views = Explorer({"Gaussians": datasets.gaussians()}, s, 1), []
    for t in TIMES:
        explorer.algorithms.value = ("camp", "cabl", "stmp") if t <= LONGEST_STATIC else ("camp", "cabl")
        explorer.t.value = t
        (folder / (path := f"views/{s}-{t}.png")).write_bytes(explorer.picture())
        views.append((path, explorer.status.value))
    return views
