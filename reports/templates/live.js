// Brings a report's charts to life. chart.js stands before it; spckit.reports.live makes the data.
// Until Plotly is ready, or if this never runs, the page shows its still pictures.

async function unpacked(id) {
  const letters = atob(document.getElementById(id).textContent);
  const bytes = new Uint8Array(letters.length);
  for (let n = 0; n < bytes.length; n++) bytes[n] = letters.charCodeAt(n);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

// Strings among the children become text, never markup.
function make(tag, className, ...children) {
  const element = Object.assign(document.createElement(tag), { className });
  element.append(...children);
  return element;
}

function button(label, onclick) {
  return Object.assign(make("button", "", label), { type: "button", onclick });
}

const NO_ROOM = "To keep the file small, only the most severe alarms and suspects have one. The explorer shows them all.";

// The box that explains one observation. It opens where it was asked for: under the chart, or under a row.
function explanationPane({ points, alarms, suspects, traces }, { onStep, onClose }) {
  const [name, text, note] = [make("strong", ""), make("p", ""), make("p", "caption")];
  const frame = make("div", "live-picture");
  const picture = spckitChart(frame);
  let earlier, later;
  const back = button("‹ Previous alarm", () => onStep(earlier));
  const on = button("Next alarm ›", () => onStep(later));
  const words = make("div", "", text, note);
  words.setAttribute("aria-live", "polite");
  const element = make("section", "live-pane", make("header", "", name, back, on, button("Close", onClose)), words, frame);

  async function show(position) {
    const point = points[position];
    // From a suspect, the buttons lead to the other suspects.
    const [kind, stops] = suspects.includes(position) ? ["suspect", suspects] : ["alarm", alarms];
    earlier = stops.findLast((stop) => stop < position);
    later = stops.find((stop) => stop > position);
    back.textContent = `‹ Previous ${kind}`;
    on.textContent = `Next ${kind} ›`;
    [back.disabled, on.disabled] = [earlier === undefined, later === undefined];
    name.textContent = point.name;
    text.textContent = point.text ?? (kind === "alarm" ? "An alarm." : "A suspect.");
    const lacking = point.text === null ? "explanation" : point.cut ? "picture" : "";
    const bare = !point.picture && stops.includes(position) ? `The chart has no picture of this ${kind}.` : "";
    note.textContent = lacking ? `This file has no ${lacking} of it. ${NO_ROOM}` : bare;
    frame.hidden = !point.picture;
    if (!point.picture) return;
    await picture.draw({ data: point.picture.traces.map((n) => JSON.parse(traces[n])), layout: point.picture.layout });
  }

  return { element, show };
}

function enliven(number, result) {
  const charts = [];
  const underRow = make("tr", "live-only", make("td", "live-cell"));
  let openRow = null;
  const pane = explanationPane(result, { onStep: explain, onClose: () => close(openRow) });

  function explain(position) {
    for (const chart of charts) chart.select(position);
    return pane.show(position);
  }

  function detach() {
    pane.element.remove();
    underRow.remove();
    openRow?.setAttribute("aria-expanded", "false");
    openRow = null;
  }

  function close(focus) {
    detach();
    for (const chart of charts) chart.select(-1);
    focus?.focus();
  }

  async function reveal(position) {
    await explain(position);
    pane.element.scrollIntoView({ block: "nearest" });
  }

  function toggle(row, position) {
    if (row === openRow) return close();
    detach();
    openRow = row;
    row.setAttribute("aria-expanded", "true");
    underRow.firstChild.colSpan = row.cells.length;
    underRow.firstChild.append(pane.element);
    row.after(underRow);
    reveal(position);
  }

  for (const [index, figure] of result.charts.entries()) {
    const still = document.querySelector(`img.live-chart-${number}-${index}`);
    if (!still) continue;
    const frame = make("div", "live-picture");
    const hint = "Click a point for its explanation. Drag to zoom, and double-click to see everything again.";
    const box = make("div", "live-chart live-only", frame, make("p", "caption", index ? "" : hint));
    still.after(box);
    const onSelect = (position) => {
      if (pane.element.parentNode !== box) {
        detach();
        box.append(pane.element);
      }
      reveal(position);
    };
    charts.push(spckitChart(frame, { onSelect }));
    charts.at(-1).draw(figure).then(() => still.classList.add("live-replaced"), () => box.remove());
  }

  for (const row of document.querySelectorAll(`tr[class*="live-row-${number}-"]`)) {
    const position = Number(row.className.match(/live-row-\d+-(\d+)/)?.[1]);
    if (!(position in result.points)) continue;
    row.classList.add("live-row");
    row.tabIndex = 0;
    row.title = "Show the picture and the explanation";
    row.setAttribute("aria-expanded", "false");
    // A click that ends a selection of text is for copying.
    row.onclick = () => getSelection().isCollapsed && toggle(row, position);
    row.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      toggle(row, position);
    };
  }
}

const [plotlySource, reportData] = await Promise.all(["live-plotly", "live-data"].map(unpacked));
// The page's policy holds the hash of this text, so it needs no eval, and no other text would run.
document.head.append(make("script", "", plotlySource));
for (const [number, result] of Object.entries(JSON.parse(reportData))) enliven(number, result);
