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

const NO_ROOM = "The picture was left out to keep this file small. The explorer draws them all.";
const MOUSE_HELP =
  "Click a point for its explanation. Drag to zoom, and double-click to see everything again. " +
  "In the chart, the Left and Right keys step through the points, and Page Up and Page Down through the alarms. " +
  "Escape closes an explanation.";
const TOUCH_HELP = "Tap a point for its explanation. Swipe sideways to zoom, and double-tap to see everything again.";
const MOUSE_ROW_HELP = "Click a row, or press Enter on it, for its explanation and picture. Escape closes it.";
const TOUCH_ROW_HELP = "Tap a row for its explanation and picture.";

// Both wordings are in the page, and the style sheet shows the one that suits the device.
function help(forMouse, forTouch) {
  return make("p", "caption live-only", make("span", "live-mouse", forMouse), make("span", "live-touch", forTouch));
}

// The box that explains one observation. Its buttons lead along the positions that `show` is given as `stops`.
function explanationPane({ points, suspects, traces }, { onStep, onClose }) {
  const name = make("strong", "");
  const standIn = make("p", "caption");
  const text = make("p", "");
  const note = make("p", "caption");
  const frame = make("div", "live-picture");
  const picture = spckitChart(frame);
  let earlier, later;
  const back = button("", () => earlier !== undefined && onStep(earlier));
  const on = button("", () => later !== undefined && onStep(later));
  const shut = Object.assign(button("Close", onClose), { title: "Close (Escape)" });
  const words = make("div", "", name, standIn, text, note);
  words.setAttribute("aria-live", "polite");
  const element = make("section", "live-pane", make("header", "", back, on, shut), words, frame);

  async function show(position, stops) {
    const point = points[position];
    const shown = points[point.standIn ?? position];
    const kind = suspects.includes(position) ? "suspect" : "alarm";
    earlier = stops.findLast((stop) => stop < position);
    later = stops.find((stop) => stop > position);
    back.textContent = `‹ Previous ${kind}`;
    on.textContent = `Next ${kind} ›`;
    // A button that is truly disabled would drop the focus.
    back.setAttribute("aria-disabled", earlier === undefined);
    on.setAttribute("aria-disabled", later === undefined);
    name.textContent = point.name;
    standIn.textContent = shown === point ? "" : `Explained by a nearby ${kind} of the same episode, ${shown.name}:`;
    text.textContent = shown.text;
    const hasNoPicture = !shown.picture && stops.includes(position);
    note.textContent = shown.cut ? NO_ROOM : hasNoPicture ? `The chart has no picture of this ${kind}.` : "";
    frame.hidden = !shown.picture;
    if (!shown.picture) return;
    const data = shown.picture.data.map((n) => JSON.parse(traces[n]));
    await picture.draw({ ...shown.picture, data }, { keepZoom: false });
  }

  return { element, show };
}

// Puts a live chart in the place of a still one, unless it cannot be drawn.
async function liveChart(still, figure, { withHelp, onSelect }) {
  const frame = make("div", "live-picture");
  const box = make("div", "live-chart live-only", frame, withHelp ? help(MOUSE_HELP, TOUCH_HELP) : "");
  const chart = spckitChart(frame, { onSelect: (position) => onSelect(frame, position), selectScrolls: true });
  still.after(box);
  try {
    await chart.draw(figure);
  } catch (error) {
    box.remove();
    throw error;
  }
  still.classList.add("live-replaced");
  return chart;
}

async function enliven(number, result) {
  const charts = [];
  const positionOfRow = new Map();
  const underRow = make("tr", "live-only", make("td", "live-cell"));
  const pane = explanationPane(result, { onStep: step, onClose: close });
  let opener = null; // the row or the chart under which the pane is open

  const rowsBeside = (row) => [...row.parentNode.children].filter((each) => positionOfRow.has(each));

  function moveUnder(next) {
    if (next === opener) return;
    pane.element.remove();
    underRow.remove();
    if (positionOfRow.has(opener)) opener.setAttribute("aria-expanded", "false");
    opener = next;
    if (positionOfRow.has(opener)) {
      opener.setAttribute("aria-expanded", "true");
      underRow.firstChild.colSpan = opener.cells.length;
      underRow.firstChild.append(pane.element);
      opener.after(underRow);
    } else {
      opener?.parentNode.append(pane.element);
    }
  }

  // Under a row, the buttons lead along its table. Under a chart, they lead to the other alarms or suspects.
  function stopsFrom(position) {
    if (positionOfRow.has(opener)) return rowsBeside(opener).map((row) => positionOfRow.get(row));
    return result.suspects.includes(position) ? result.suspects : result.alarms;
  }

  function explain(under, position) {
    moveUnder(under);
    for (const chart of charts) chart.select(position);
    return pane.show(position, stopsFrom(position));
  }

  async function open(under, position) {
    await explain(under, position);
    pane.element.scrollIntoView({ block: "nearest" });
  }

  // The pane stays where it is on the screen, so that the button can be pressed again and again.
  function step(position) {
    const focused = pane.element.contains(document.activeElement) ? document.activeElement : null;
    const top = pane.element.getBoundingClientRect().top;
    const isThatRow = (row) => positionOfRow.get(row) === position;
    explain(positionOfRow.has(opener) ? rowsBeside(opener).find(isThatRow) : opener, position);
    scrollBy(0, pane.element.getBoundingClientRect().top - top);
    (focused ?? opener).focus({ preventScroll: true });
  }

  function close() {
    opener?.focus();
    moveUnder(null);
    for (const chart of charts) chart.select(-1);
  }

  for (const [index, figure] of result.charts.entries()) {
    const still = document.querySelector(`img.live-chart-${number}-${index}`);
    if (still) charts.push(await liveChart(still, figure, { withHelp: index === 0, onSelect: open }));
  }

  for (const row of document.querySelectorAll(`tr[class*="live-row-${number}-"]`)) {
    const position = Number(row.className.match(/live-row-\d+-(\d+)/)?.[1]);
    if (!(position in result.points)) continue;
    const toggle = () => (row === opener ? close() : open(row, position));
    positionOfRow.set(row, position);
    row.classList.add("live-row");
    row.tabIndex = 0;
    row.setAttribute("aria-expanded", "false");
    // A click that ends a selection of text is for copying.
    row.onclick = () => getSelection().isCollapsed && toggle();
    row.onkeydown = (event) => {
      if (event.key !== "Enter" && event.key !== " ") return;
      event.preventDefault();
      toggle();
    };
  }
  const [firstRow] = positionOfRow.keys();
  firstRow?.closest(".scroll").before(help(MOUSE_ROW_HELP, TOUCH_ROW_HELP));
  document.addEventListener("keydown", (event) => event.key === "Escape" && close());
}

// The newest things that this script, its style sheet and Plotly need. The first came with Firefox 113 and
// Safari 16.4, and the second with Chrome 105.
const isRecentBrowser = "DecompressionStream" in window && CSS.supports("contain", "inline-size");
if (isRecentBrowser) {
  const [plotlySource, reportData] = await Promise.all(["live-plotly", "live-data"].map(unpacked));
  // The page's policy holds the hash of this text, so it needs no eval, and no other text would run.
  document.head.append(make("script", "", plotlySource));
  for (const [number, result] of Object.entries(JSON.parse(reportData))) await enliven(number, result);
  document.getElementById("live-notice").remove();
}
