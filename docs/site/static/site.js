// What the site adds to the notebooks' stored outputs. Without this script, every page is still whole.
(() => {
  const SIGNS = { "✓": "passed", "✗": "failed", "◐": "partly" };
  const MOST_COLUMNS = 4; // of cells such as "ours ± spread (published)" that fit on one line each
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];

  function make(tag, className, ...children) {
    const element = Object.assign(document.createElement(tag), { className });
    element.append(...children);
    return element;
  }

  function markCaptions() {
    for (const quote of all("article blockquote")) {
      if (quote.textContent.trim().startsWith("Figure.")) quote.classList.add("figure-caption");
    }
  }

  // In a wide table, the published value goes under ours.
  function stackPublishedValues() {
    for (const row of all("table.dataframe tbody tr")) {
      const cells = all("td", row);
      if (cells.length <= MOST_COLUMNS) continue;
      for (const cell of cells) {
        const parts = cell.textContent.match(/^(.+ ± .+ )(\(.+\))$/);
        if (parts) cell.replaceChildren(parts[1], make("span", "published", parts[2]));
      }
    }
  }

  function colourVerdicts() {
    for (const cell of all("article td")) {
      const sign = Object.keys(SIGNS).find(sign => cell.textContent.includes(sign));
      const isVerdict = /^[✓✗◐] \w+$|^\S+ [✓✗]$/.test(cell.textContent.trim());
      if (isVerdict) cell.classList.add("verdict", SIGNS[sign]);
    }
  }

  // A claim is a bold title over a table with a column of verdicts. Folded, it shows how many there are of each.
  function foldClaims() {
    for (const table of all(".cell_output table")) {
      const column = all("th", table).findIndex(heading => heading.textContent.trim() === "verdict");
      const box = table.closest(".pst-scrollable-table-container") ?? table;
      const title = box.previousElementSibling;
      if (column < 0 || !title?.matches("p") || title.firstChild.nodeName !== "STRONG") continue;
      const verdicts = all("tbody tr", table).map(row => row.cells[column].textContent.trim());
      const summary = make("summary", "", ...title.childNodes);
      for (const verdict of [...new Set(verdicts)].sort()) {
        const count = verdicts.filter(other => other === verdict).length;
        const tally = `${verdict}: ${count} of ${verdicts.length}`;
        summary.append(" ", make("span", `verdict ${SIGNS[verdict[0]] ?? ""}`, tally));
      }
      title.replaceWith(make("details", "claim", summary, box));
    }
  }

  markCaptions();
  stackPublishedValues();
  colourVerdicts();
  foldClaims();
})();
