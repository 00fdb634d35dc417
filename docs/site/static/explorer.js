// The sliders of docs/sliders.md. EXPLORER, from slider_data.py, holds every number, so a move only has to draw.
(() => {
  const MOST_S = 60, MOST_T = 300;
  const PUBLISHED_T = 100; // The paper varies s only at this t.
  const BASELINES = ["cntrl", "stmp", "stbl"];
  const DASHES = { cntrl: "2 4", stmp: "9 4", stbl: "9 3 2 3", coin: "5 5" };
  const WIDTH = 340, HEIGHT = 255, LEFT = 96, RIGHT = 322, TOP = 34, BOTTOM = 208; // of a chart, and its frame
  const DOTS_ACROSS = 70; // A picture's longer side is this many dots long.

  const root = document.getElementById("explorer");
  const choices = Object.entries(EXPLORER).map(([name, data]) => `<option value="${name}">${data.title}</option>`);
  root.innerHTML = `
    <label>data set <select id="dataset">${choices.join("")}</select></label>
    <label>sites s <input id="s" type="range" min="1" max="${MOST_S}" value="30"> <output id="s-now"></output></label>
    <label>time points t <input id="t" type="range" min="1" max="${MOST_T}" value="10"> <output id="t-now"></output></label>
    <table id="totals" aria-live="polite"></table>
    <div id="charts"></div>
    <div id="pictures"></div>`;
  const element = id => document.getElementById(id);

  // A dynamic algorithm has one cost for all t.
  const cost = (line, s, t) => line.costs[s - 1][t - 1] ?? line.costs[s - 1][0];
  const nearestRun = (line, s) => line.runs[line.nearest[s - 1]];
  const upTo = most => Array.from({ length: most }, (_, i) => i + 1);
  const written = number => number.toLocaleString("en", { maximumFractionDigits: 4 });
  const stroke = line =>
    `fill="none" stroke="${line.colour}" stroke-width="2.5" stroke-dasharray="${DASHES[line.algorithm] ?? "none"}"`;

  // An axis has its ticks, and a function that places a value between 0 and 1.
  const linearAxis = (high, ticks) => ({ ticks, place: value => value / high });
  const logAxis = (low, high, ticks) => ({
    ticks, place: value => Math.log(Math.max(value, low) / low) / Math.log(high / low),
  });

  function linearAxisFor(values) {
    const high = 1.05 * Math.max(...values);
    const power = 10 ** Math.floor(Math.log10(high / 5));
    const step = [1, 2, 5, 10].map(factor => factor * power).find(step => high / step < 6);
    return linearAxis(high, [0, ...upTo(Math.floor(high / step)).map(count => count * step)]);
  }

  function logAxisFor(values) {
    const positive = values.filter(value => value > 0);
    const low = Math.min(...positive) / 1.3, high = 1.3 * Math.max(...positive);
    const factors = high / low > 100 ? [1] : [1, 2, 5];
    const ticks = upTo(14).flatMap(power => factors.map(factor => factor * 10 ** (power - 5)));
    return logAxis(low, high, ticks.filter(tick => low <= tick && tick <= high));
  }

  function chart({ title, label, xAxis, yAxis, lines, points, published, mark }) {
    const x = value => LEFT + (RIGHT - LEFT) * xAxis.place(value);
    const y = value => BOTTOM - (BOTTOM - TOP) * yAxis.place(value);
    const middle = (LEFT + RIGHT) / 2;
    const parts = [
      `<text x="${middle}" y="18" text-anchor="middle" font-weight="bold">${title}</text>`,
      `<text x="${middle}" y="${BOTTOM + 40}" text-anchor="middle">${label}</text>`,
      ...xAxis.ticks.map(tick => `<text x="${x(tick)}" y="${BOTTOM + 20}" text-anchor="middle">${tick}</text>`),
      ...yAxis.ticks.map(tick => `<text x="${LEFT - 8}" y="${y(tick) + 5}" text-anchor="end">${written(tick)}</text>
        <path d="M${LEFT} ${y(tick)}H${RIGHT}" stroke="#8884"/>`),
    ];
    if (mark) parts.push(`<path d="M${x(mark)} ${TOP}V${BOTTOM}" stroke="#888"/>`);
    for (const line of lines) {
      const own = points(line);
      parts.push(`<polyline class="${line.algorithm}" points="${own.map(([a, b]) => `${x(a)},${y(b)}`).join(" ")}"
        ${stroke(line)}/>`);
      const dot = own.length === 1 ? own[0] : own[mark - 1];
      if (dot) parts.push(`<circle cx="${x(dot[0])}" cy="${y(dot[1])}" r="3.5" fill="${line.colour}"/>`);
      for (const [a, b] of published(line)) {
        parts.push(`<circle class="published" cx="${x(a)}" cy="${y(b)}" r="6" fill="none" stroke="${line.colour}"
          stroke-width="1.5"/>`);
      }
    }
    return `<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${title}">${parts.join("")}</svg>`;
  }

  // The axes depend on the data set alone, so they hold still while a slider moves.
  function costAgainstS(lines, s, t) {
    const dynamic = lines.filter(line => !BASELINES.includes(line.algorithm));
    const published = line => line.published.filter(row => row.t === PUBLISHED_T).map(row => [row.s, row.cost]);
    const points = line => upTo(MOST_S).map(sites => [sites, cost(line, sites, t)]);
    const heights = dynamic.flatMap(line => [...points(line), ...published(line)].map(point => point[1]));
    return chart({
      title: "Edges sent, as s grows", label: "sites s", lines: dynamic, points, published, mark: s,
      xAxis: linearAxis(MOST_S, [1, 15, 30, 45, 60]), yAxis: linearAxisFor(heights),
    });
  }

  function costAgainstT(lines, s, t) {
    const extremes = lines.flatMap(line => line.costs.flatMap(row => [row[0], row.at(-1)]));
    return chart({
      title: "Edges sent, as t grows", label: "time points t", lines, mark: t,
      points: line => upTo(MOST_T).map(times => [times, cost(line, s, times)]),
      published: line => line.published.filter(row => row.s === s).map(row => [row.t, row.cost]),
      xAxis: logAxis(1, MOST_T, [1, 3, 10, 30, 100, 300]), yAxis: logAxisFor(extremes),
    });
  }

  // With fewer than ten time points, each is drawn at the stored tenth that is nearest to it.
  function ncutOverTime(lines, s, t) {
    const tenths = upTo(Math.min(t, 10)).map(time => Math.round(10 * time / Math.min(t, 10)));
    return chart({
      title: "NCut over time", label: "time, in % of the whole", lines: [...lines].reverse(), // CNTRL is on top.
      points: line => tenths.map(tenth => [10 * tenth, nearestRun(line, s).ncuts[tenth - 1]]),
      published: () => [],
      xAxis: linearAxis(100, [0, 25, 50, 75, 100]),
      yAxis: logAxisFor(lines.flatMap(line => line.runs.flatMap(run => run.ncuts))),
    });
  }

  function totals(lines, s, t) {
    const dearest = Math.max(...lines.map(line => cost(line, s, t)));
    const rows = lines.map(line => {
      const run = nearestRun(line, s);
      const paper = line.published.find(row => row.s === s && row.t === t);
      return `<tr><th>${line.name} <svg aria-hidden="true"><path d="M0 6H34" ${stroke(line)}/></svg></th>
        <td>${run.ari?.toFixed(2) ?? "–"}</td>
        <td>${run.ncuts.at(-1).toFixed(3)}</td><td>${paper?.ncut.toFixed(3) ?? "–"}</td>
        <td>${written(cost(line, s, t))}</td><td>${paper ? written(paper.cost) : "–"}</td>
        <td class="bar"><div style="width: ${100 * cost(line, s, t) / dearest}%; background: ${line.colour}"></div></td>
      </tr>`;
    });
    const headings = ["final ARI", "final NCut", "published", "edges sent", "published"];
    return `<tr><td></td>${headings.map(text => `<th>${text}</th>`).join("")}<td class="bar"></td></tr>${rows.join("")}`;
  }

  // All the nodes of one colour are one path, of lines with no length and round ends.
  function picture({ positions, colours }, line, s) {
    const run = nearestRun(line, s);
    const paths = {};
    positions.forEach(([x, y], node) => {
      const cluster = run.clusters[node];
      paths[cluster] = `${paths[cluster] ?? ""}M${x} ${y}h0`;
    });
    const [width, height] = [0, 1].map(axis => Math.max(...positions.map(position => position[axis])));
    const dot = Math.max(width, height) / DOTS_ACROSS;
    const dots = Object.entries(paths).map(([cluster, path]) =>
      `<path d="${path}" stroke="${colours[cluster]}" stroke-width="${dot}" stroke-linecap="round"/>`);
    const lost = [...run.clusters].filter(cluster => cluster === "-").length;
    const caption = `${line.name}, s = ${run.s}${lost ? `: ${lost} without a cluster` : ""}`;
    return `<figure><figcaption>${caption}</figcaption><svg role="img" aria-label="The clusters of ${line.name}"
      viewBox="${-dot} ${-dot} ${width + 2 * dot} ${height + 2 * dot}">${dots.join("")}</svg></figure>`;
  }

  function pictures(data, s) {
    if (!data.positions) return "<p>This data set has no picture here, since its nodes are the pixels of a photo.</p>";
    return data.lines.filter(line => line.runs[0].clusters).map(line => picture(data, line, s)).join("");
  }

  function draw() {
    const data = EXPLORER[element("dataset").value], s = +element("s").value, t = +element("t").value;
    element("s-now").value = s;
    element("t-now").value = t;
    element("totals").innerHTML = totals(data.lines, s, t);
    element("charts").innerHTML = [costAgainstS, costAgainstT, ncutOverTime].map(one => one(data.lines, s, t)).join("");
    element("pictures").innerHTML = pictures(data, s);
  }

  root.addEventListener("input", draw);
  draw();
})();
