// The browser's half of spckit.widgets.picture.Picture. chart.js stands before it in the module.

const PATIENCE = 5000; // milliseconds, after which another picture may ask its own kernel

// Plotly's script comes from the kernel as a message, once a page: messages are not saved with a notebook.
function plotlyLoaded(model) {
  const page = (globalThis.spckitPlotly ??= { asked: -Infinity, ...Promise.withResolvers() });
  let timer;
  const ask = () => {
    if (page.loaded) return;
    if (performance.now() - page.asked >= PATIENCE) {
      page.asked = performance.now();
      model.send("plotly");
    } else {
      timer = setTimeout(ask, PATIENCE);
    }
  };
  model.on("msg:custom", (message, [bytes]) => {
    if (page.loaded || message !== "plotly") return;
    page.loaded = true;
    const script = document.createElement("script");
    script.src = URL.createObjectURL(new Blob([bytes], { type: "text/javascript" }));
    script.onload = () => {
      URL.revokeObjectURL(script.src);
      page.resolve();
    };
    document.head.append(script);
  });
  ask();
  return page.promise.then(() => clearTimeout(timer));
}

function mount({ model, el }) {
  const root = document.createElement("div");
  root.className = "spckit-picture spckit-hint";
  root.textContent = "The chart is drawn when the kernel answers. If none is running, run this cell.";
  el.classList.add("spckit-frame");
  el.append(root);

  let chart = null;
  let closed = false;
  const report = (name) => (value) => {
    model.set(name, value);
    model.save_changes();
  };
  let requests = 0;
  let drawn = {}; // the kernel's counts at the last drawing
  let last = { text: "", figure: null };
  // The same text gives the same object, which the chart does not draw again.
  const parsed = (text) => {
    if (text !== last.text) last = { text, figure: JSON.parse(text || "null") };
    return last.figure;
  };
  const draw = async () => {
    const request = ++requests;
    const figure = parsed(model.get("_figure"));
    root.hidden = !figure;
    // A chart that is only looked at lets the one under the user's hand reach the screen first.
    if (!figure?.data.some((trace) => trace.customdata)) {
      await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
    }
    if (!figure || closed || request !== requests) return;
    const counts = { showings: model.get("_showings"), zoomOuts: model.get("_zoom_outs") };
    const isSameSeries = counts.zoomOuts === drawn.zoomOuts;
    const keepZoom = isSameSeries && (counts.showings === drawn.showings ? true : "x");
    drawn = counts;
    chart?.draw(figure, { selected: model.get("selected"), drag: model.get("drag"), keepZoom });
  };
  const select = () => chart?.select(model.get("selected"));

  // The kernel wraps titles and keys to the width. In steps, so that dragging a window's edge asks seldom.
  const resized = new ResizeObserver(() => {
    const width = 100 * Math.floor(el.clientWidth / 100);
    if (width && width !== model.get("_width")) report("_width")(width);
  });
  resized.observe(el);
  draw();

  plotlyLoaded(model).then(() => {
    if (closed) return;
    root.className = "spckit-picture";
    root.textContent = "";
    const onPick = (picked) => model.send({ picked });
    chart = spckitChart(root, { onPick, onSelect: report("selected"), onZoom: report("window"), onRange: report("dragged") });
    draw();
  });
  const redrawing = ["_figure", "_showings", "_zoom_outs", "drag"];
  for (const name of redrawing) model.on(`change:${name}`, draw);
  model.on("change:selected", select);

  const close = () => {
    closed = true;
    resized.disconnect();
    for (const name of redrawing) model.off(`change:${name}`, draw);
    model.off("change:selected", select);
    chart?.close();
  };
  // Another figure of the same observations, until the kernel shows its own.
  const preview = (text) => chart?.draw(parsed(text), { keepZoom: "x" });
  return { close, preview, isReady: () => chart !== null };
}

export default { render: (widget) => mount(widget).close };
