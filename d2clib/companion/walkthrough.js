// Draws a recording of walkthrough_steps.py, in JupyterLab and on the site alike. It decides nothing itself.
// `model` has get, set, save_changes and on, as a Jupyter widget's has.
function showWalkthrough({ model, el }) {
  const { places, groups, ridge, ways, rates, mostSites } = model.get("setting");
  const COLOURS = { camp: "#0072B2", cabl: "#D55E00", coin: "#777777", current: "#E69F00", seen: "#8884" };
  const CLUSTER_COLOURS = ["#0072B2", "#E69F00", "#882255"];
  const PAUSE = 450; // milliseconds between two edges, while playing

  const upTo = count => Array.from({ length: count }, (_, i) => i);
  const options = pairs => pairs.map(([value, text]) => `<option value="${value}">${text}</option>`).join("");
  el.classList.add("walkthrough");
  el.innerHTML = `
    <style>
      .walkthrough { max-width: 1000px; font-size: 14px; line-height: 1.45; color: var(--jp-content-font-color1, inherit) }
      .walkthrough .controls { display: flex; flex-wrap: wrap; gap: 6px 14px; align-items: center; margin: 6px 0 }
      .walkthrough label { margin: 0 }
      .walkthrough button { min-width: 4.5em; padding: 2px 8px; border: 1px solid #888; border-radius: 4px;
        background: none; color: inherit; cursor: pointer }
      .walkthrough input { flex: 1; min-width: 10em }
      .walkthrough .narration { min-height: 6em; margin: 4px 0 }
      .walkthrough svg { width: 100%; font-size: 14px; fill: currentColor }
    </style>
    <div class="controls">
      <label>sample by <select name="way">${options(Object.entries(ways))}</select></label>
      <label>sites s <select name="s">${options(upTo(mostSites).map(i => [i + 1, i + 1]))}</select></label>
      <label>rate c <select name="rate">${options(rates.map(rate => [rate, rate]))}</select></label>
    </div>
    <div class="controls">
      <button name="back">Back</button><button name="next">Next</button><button name="play">Play</button>
      <button name="bridge">Next bridge</button>
      <input name="step" type="range" min="0" value="0" aria-label="the arriving edge">
    </div>
    <div class="narration" aria-live="polite"></div>
    <div class="picture"></div>`;
  const control = name => el.querySelector(`[name=${name}]`);

  const isBridge = step => groups[step.u] !== groups[step.v];
  const isInClique = step => groups[step.u] === 0 && groups[step.v] === 0;
  const isKept = step => step.weight > 0;
  const isCoin = run => run.way.startsWith("coin");
  const colourOf = run => (isCoin(run) ? COLOURS.coin : COLOURS[run.way]);
  const number = value => (value >= 10 ? value.toFixed(0) : value.toFixed(2));

  // ---- The words

  function narration(run, at) {
    const step = run.steps[at];
    const judge = { camp: "its own sample", cabl: "the whole board" }[run.way] ?? "all that was kept";
    const route = step.has_route
      ? `In ${judge}, current finds its way from one end to the other`
      : `Nothing in ${judge} joins its ends, so all current must pass through the ground`;
    const chance = isCoin(run)
      ? `A coin ignores that: <b>p = ${number(step.p)}</b> for every edge.`
      : `So <b>p</b> = min(1, ${run.rate} × ${number(step.resistance)}) = <b>${number(step.p)}</b>.`;
    const outcome = isKept(step)
      ? `below p, so the edge is <b>kept</b>, at the weight 1 / p = <b>${number(step.weight)}</b>`
      : "not below p, so the edge is <b>dropped</b>";
    const kind = isBridge(step) ? ", a <b>bridge</b> between two groups," : "";
    return `Edge ${at + 1} of ${run.steps.length}${kind} arrives at site ${step.site + 1}.
      ${route}: the resistance is <b>R = ${number(step.resistance)}</b>.<br>
      ${chance} The draw is ${number(step.draw)}, which is ${outcome}.`;
  }

  // ---- The pictures. A panel places the graph's nodes around a centre, at a scale.

  const text = (x, y, words, more = "") => `<text x="${x}" y="${y}" text-anchor="middle" ${more}>${words}</text>`;
  const title = (x, words) => text(x, 16, words, 'font-weight="bold"');

  function panel(centreX, centreY, scale) {
    const point = node => [centreX + scale * places[node][0], centreY - scale * places[node][1]];
    const line = ({ u, v }, colour, width, more = "") =>
      `<path d="M${point(u)}L${point(v)}" stroke="${colour}" stroke-width="${width}" fill="none" ${more}/>`;
    const dot = (node, radius, more = "") => {
      const [x, y] = point(node);
      return `<circle cx="${x}" cy="${y}" r="${radius}" ${more}/>`;
    };
    return { point, line, dot };
  }

  // The sample that judges the edge, with the current that flows in it.
  function judgement(run, at) {
    const step = run.steps[at];
    const { point, line, dot } = panel(185, 135, 88);
    const sample = run.steps.slice(0, at).filter(old => isKept(old) && (run.way !== "camp" || old.site === step.site));
    const parts = sample.map(old => line(old, "#8888", 1));
    for (const old of sample) {
      const current = old.weight * (step.voltages[old.u] - step.voltages[old.v]);
      if (Math.abs(current) < 0.02) continue;
      const along = current > 0 ? old : { u: old.v, v: old.u };
      parts.push(line(along, COLOURS.current, 1 + 8 * Math.abs(current), 'class="current" stroke-linecap="round"'));
      if (Math.abs(current) > 0.15) parts.push(arrow(point(along.u), point(along.v)));
    }
    parts.push(line(step, "currentColor", 2, 'stroke-dasharray="5 4"'));
    step.voltages.forEach((voltage, node) => {
      const toGround = Math.abs(ridge * voltage);
      if (toGround > 0.02) parts.push(dot(node, 4 + 10 * Math.sqrt(toGround), `fill="${COLOURS.current}88"`));
      parts.push(dot(node, node === step.u || node === step.v ? 5.5 : 3));
    });
    const whose = { camp: `Site ${step.site + 1}'s sample`, cabl: "The board" }[run.way] ?? "All that was kept";
    return [
      title(180, `${whose}, so far`), ...parts,
      text(180, 254, "dashed: the new edge; orange: the current", 'font-size="13"'),
      text(180, 270, "a halo: current through the ground", 'font-size="13"'),
    ];
  }

  function arrow([x1, y1], [x2, y2]) {
    const degrees = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
    return `<path d="M-4 -4L5 0L-4 4z" transform="translate(${(x1 + x2) / 2} ${(y1 + y2) / 2}) rotate(${degrees})"/>`;
  }

  // Clusters differ in shape as well as in colour.
  function coordinator(run, at) {
    const { point, line, dot } = panel(555, 135, 88);
    const { labels } = run.steps[at];
    const received = run.steps.slice(0, at + 1).filter(isKept);
    const shapes = ["m-5.5 0a5.5 5.5 0 1 0 11 0a5.5 5.5 0 1 0 -11 0", "m-5 -5h10v10h-10z", "m0 -7l7 12h-14z"];
    const nodes = labels.map((label, node) => label < 0
      ? dot(node, 4, 'fill="none" stroke="currentColor"')
      : `<path d="M${point(node)}${shapes[label]}" fill="${CLUSTER_COLOURS[label]}"/>`);
    const without = labels.filter(label => label < 0).length;
    return [
      title(550, "The coordinator's three clusters"),
      ...received.map(edge => line(edge, "#888a", 0.9 * Math.sqrt(edge.weight))), ...nodes,
      text(550, 254, "a thicker edge has a higher weight", 'font-size="13"'),
      text(550, 270, `hollow: no cluster (${without} of ${labels.length} nodes)`, 'font-size="13"'),
    ];
  }

  function costs(run, at) {
    const edges = run.steps.length;
    const x = count => 775 + (150 * count) / edges;
    const y = count => 225 - (190 * count) / edges;
    const lines = [
      { name: "every edge", colour: "currentColor", kept: run.steps.map(() => 1), more: 'stroke-dasharray="2 3"' },
      { name: "D²-CAMP", colour: COLOURS.camp, kept: run.kept.camp, isChosen: run.way === "camp" },
      { name: "D²-CABL", colour: COLOURS.cabl, kept: run.kept.cabl, isChosen: run.way === "cabl" },
    ];
    if (isCoin(run)) lines.push({ name: "the coin", colour: COLOURS.coin, kept: run.steps.map(isKept), isChosen: true });
    const parts = [title(870, "Edges sent so far"), `<path d="M${x(0)} ${y(edges)}V${y(0)}H${x(edges)}" stroke="#888" fill="none"/>`];
    for (const tick of [0, 100, 200]) {
      parts.push(text(x(tick), 241, tick, 'font-size="12"'), text(758, y(tick) + 4, tick, 'font-size="12"'));
    }
    lines.forEach(({ name, colour, kept, isChosen, more = "" }, row) => {
      const points = [[x(0), y(0)]];
      let sent = 0;
      for (let i = 0; i <= at; i++) {
        sent += Number(kept[i]);
        points.push([x(i + 1), y(sent)]);
      }
      const look = `stroke="${colour}" stroke-width="${isChosen ? 3.5 : 1.3}" fill="none" ${more}`;
      parts.push(`<polyline points="${points.join(" ")}" ${look}/>`);
      parts.push(`<path d="M782 ${40 + 17 * row}h14" ${look}/>`);
      parts.push(`<text x="800" y="${44 + 17 * row}" font-size="12">${name} ${sent}</text>`);
    });
    return [...parts, text(850, 260, "edges arrived", 'font-size="13"')];
  }

  // What each site has seen and sent. Compare their cliques.
  function sites(run, at) {
    const width = 1000 / mostSites;
    return upTo(run.s).flatMap(site => {
      const centre = 500 + width * (site - (run.s - 1) / 2);
      const { line, dot } = panel(centre + 5, 375, 52);
      const seen = run.steps.slice(0, at + 1).filter(step => step.site === site);
      const sent = seen.filter(isKept);
      const isActive = site === run.steps[at].site;
      return [
        `<rect x="${centre - 118}" y="286" width="236" height="176" rx="6" fill="none"
          stroke="${isActive ? "currentColor" : COLOURS.seen}"/>`,
        text(centre, 305, `Site ${site + 1} has sent ${sent.length} of ${seen.length}`),
        ...seen.map(step => line(step, COLOURS.seen, 1)),
        ...sent.map(step => line(step, colourOf(run), 1.4)),
        ...upTo(places.length).map(node => dot(node, 1.8)),
        text(centre, 453, `${sent.filter(isInClique).length} of them in the large clique`, 'font-size="13"'),
      ];
    });
  }

  // ---- The controls

  function draw() {
    const run = model.get("recording");
    const at = Number(control("step").value);
    el.querySelector(".narration").innerHTML = narration(run, at);
    const parts = [judgement, coordinator, costs, sites].flatMap(part => part(run, at));
    el.querySelector(".picture").innerHTML = `<svg viewBox="0 0 1000 466" role="img"
      aria-label="The sample, the clusters and the cost after edge ${at + 1}">${parts.join("")}</svg>`;
  }

  function showRecording() {
    const run = model.get("recording");
    control("step").max = run.steps.length - 1;
    for (const name of ["way", "s", "rate"]) control(name).value = run[name];
    el.dataset.shows = `${run.way} ${run.s} ${run.rate}`;
    draw();
  }

  function goTo(at) {
    control("step").value = at; // The slider keeps it within its ends.
    draw();
  }

  const now = () => Number(control("step").value);
  const isAtEnd = () => now() === Number(control("step").max);
  let player = null;

  function pause() {
    clearInterval(player);
    player = null;
    control("play").textContent = "Play";
  }

  function play() {
    if (isAtEnd()) goTo(0);
    control("play").textContent = "Pause";
    player = setInterval(() => {
      goTo(now() + 1);
      if (isAtEnd()) pause();
    }, PAUSE);
  }

  function goToBridge() {
    const { steps } = model.get("recording");
    const later = steps.findIndex((step, at) => at > now() && isBridge(step));
    goTo(later >= 0 ? later : steps.findIndex(isBridge));
  }

  control("step").oninput = draw;
  control("back").onclick = () => goTo(now() - 1);
  control("next").onclick = () => goTo(now() + 1);
  control("play").onclick = () => (player === null ? play() : pause());
  control("bridge").onclick = goToBridge;
  for (const name of ["way", "s", "rate"]) {
    control(name).onchange = ({ target }) => {
      model.set(name, name === "way" ? target.value : Number(target.value));
      model.save_changes();
    };
  }
  model.on("change:recording", showRecording);
  showRecording();
  return pause; // Jupyter calls it when the widget is removed.
}
