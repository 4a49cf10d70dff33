// Draws the figures of spckit.display.browser. It needs the global Plotly, and imports and exports nothing,
// so that it serves as a page's inline script and as the first part of a widget's module.
//
//   const chart = spckitChart(element, { onSelect, onZoom, onRange });
//   await chart.draw(figure, { selected, drag, keepZoom });   chart.select(position);   chart.close();
//
// onSelect(position)  a click or a key chose an observation
// onPick(position)    a click, or Enter on the chosen observation; arrow keys only select
// onZoom(range)       the linked x axes now show [from, to], or null for everything
// onRange(range)      with drag: "range", [from, to] was dragged out. Times are text, as "2024-01-31 08:00".
// keepZoom            true, false, or "x" to forget only the zoom of the heights
// selectScrolls       true if onSelect moves the page, so that a click must never act before a second can follow
//
// Colours come from --spckit-ink, -paper, -grid, -main and -alarm, or else from JupyterLab's theme.
// The element gets a "spckit-drawn" event after each drawing.

function spckitChart(element, { onSelect, onZoom, onRange, onPick, selectScrolls } = {}) {
  const KEY_HELP = "Left and Right step through the observations, Page Up and Page Down through the alarms, and with Shift through the suspects.";
  const DOUBLE_CLICK = 400; // milliseconds; systems allow up to 500, and Plotly 300
  const SWIPE = 10; // pixels that a finger may slip in a tap
  const plot = document.createElement("div");
  const announcement = document.createElement("div");
  announcement.setAttribute("aria-live", "polite");
  announcement.style.cssText = "position:absolute;width:1px;height:1px;overflow:hidden;clip-path:inset(50%)";
  element.classList.add("spckit-chart");
  element.append(plot, announcement);

  let figure = null;
  let selected = -1;
  let positions = [];
  let zoom = {}; // the ranges that the user chose, by axis
  let drag = "zoom";
  let dragmode = "zoom";
  let width = 0;
  let pending = null;
  let listening = false;
  let heldClick = null; // a click that waits to see whether a second one follows
  let isDoubleClick = false;

  function theme() {
    const style = getComputedStyle(element);
    const read = (...names) => names.map((name) => style.getPropertyValue(name).trim()).find(Boolean);
    const dark = document.body.dataset.jpThemeLight === "false";
    return {
      ink: read("--spckit-ink", "--jp-ui-font-color1") ?? "#222222",
      paper: read("--spckit-paper", "--jp-layout-color1") ?? "#ffffff",
      grid: read("--spckit-grid") ?? "rgba(138,138,138,0.2)",
      main: read("--spckit-main") ?? (dark ? "#56B4E9" : "#0072B2"),
      alarm: read("--spckit-alarm") ?? (dark ? "#FF8A3D" : "#D55E00"),
      family: read("--jp-ui-font-family") ?? style.fontFamily,
    };
  }

  // A copy in the theme's colours. Plotly writes into what it is given, though not into arrays of data.
  function themed(value, colours, key) {
    if (key === "color" || key === "fillcolor") {
      return Array.isArray(value) ? value.map((each) => colours[each] ?? each) : (colours[value] ?? value);
    }
    if (key === "text" && typeof value === "string") {
      return value.replace(/(?<=<span style="color:)#\w+/g, (colour) => colours[colour] ?? colour);
    }
    if (Array.isArray(value)) {
      const copied = ["data", "shapes", "annotations", "range"].includes(key);
      return copied ? value.map((each) => themed(each, colours)) : value;
    }
    if (value === null || typeof value !== "object") return value;
    return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, themed(each, colours, name)]));
  }

  function chosenPoints() {
    return figure.data.flatMap((trace) => {
      const index = trace.customdata?.indexOf(selected) ?? -1;
      return index < 0 ? [] : [{ trace, x: trace.x[index], y: trace.y[index], text: trace.text[index] }];
    });
  }

  function ring({ trace, x, y }, color) {
    const marker = { symbol: "circle-open", size: 16, color, line: { width: 2 } };
    const place = { xaxis: trace.xaxis, yaxis: trace.yaxis, x: [x], y: [y] };
    return { type: "scatter", mode: "markers", name: "selected", hoverinfo: "skip", cliponaxis: false, marker, ...place };
  }

  function nameTicks(axis, { at, text }) {
    const inside = [...at.keys()].filter((n) => at[n] >= axis.range[0] && at[n] <= axis.range[1]);
    const longest = Math.min(18, Math.max(1, ...inside.map((n) => text[n].length)));
    const room = ((width - 80) * (axis.domain[1] - axis.domain[0])) / (7 * longest + 20);
    const shown = inside.filter((_, n) => n % Math.ceil(inside.length / Math.max(room, 1)) === 0);
    return { tickvals: shown.map((n) => at[n]), ticktext: shown.map((n) => text[n]), tickangle: 0 };
  }

  const zoomKey = (name) => (figure.layout.meta.linked && name.startsWith("x") ? "xaxis" : name);

  // The figure in the widest of its layouts that fits, or else in the narrowest.
  function fitted() {
    const { data, layout, narrower = [] } = figure;
    if (width >= layout.meta.width) return { data, layout };
    return { data, layout: { ...layout, ...(narrower.find((each) => each.width <= width) ?? narrower.at(-1)) } };
  }

  async function paint() {
    pending = null;
    width = element.clientWidth || width; // JupyterLab hides everything for a moment to change its theme
    if (!figure || !width) return; // never seen yet: it is drawn when it gets a size
    const { ink, paper, grid, main, alarm, family } = theme();
    const { data, layout } = themed(fitted(), { "#222222": ink, "#0072B2": main, "#D55E00": alarm });
    for (const [name, axis] of Object.entries(layout)) {
      if (!/^[xy]axis/.test(name)) continue;
      axis.range = zoom[zoomKey(name)]?.slice() ?? axis.range;
      Object.assign(axis, { showgrid: name[0] === "y", gridcolor: grid, zeroline: false, linecolor: "#8a8a8a" });
      axis.title.font = { size: 11 };
      if (layout.meta.names[name]) Object.assign(axis, nameTicks(axis, layout.meta.names[name]));
    }
    data.push(...chosenPoints().map((point) => ring(point, ink)));
    Object.assign(layout, {
      width,
      dragmode,
      selectdirection: "h",
      font: { color: ink, family, size: 11 },
      paper_bgcolor: "rgba(0,0,0,0)",
      plot_bgcolor: "rgba(0,0,0,0)",
      hoverlabel: { bgcolor: paper, bordercolor: "#8a8a8a", font: { color: ink, family, size: 12 } },
      modebar: { orientation: "v", bgcolor: "rgba(0,0,0,0)", color: "#8a8a8a", activecolor: ink },
    });
    plot.style.height = `${layout.height}px`;
    const tools = drag === "range" ? rangeTools : zoomTools;
    await Plotly.react(plot, data, layout, { ...config, modeBarButtons: tools });
    if (!listening) listen();
    element.dispatchEvent(new CustomEvent("spckit-drawn", { bubbles: true }));
  }

  // Changes that come together are drawn once.
  const repaint = () => (pending ??= Promise.resolve().then(paint));

  function showAll() {
    zoom = {};
    onZoom?.(null);
    repaint();
  }

  const config = { displaylogo: false, doubleClick: false, doubleClickDelay: DOUBLE_CLICK, showTips: false, typesetMath: false };
  const reset = { name: "all", title: "Show everything", icon: Plotly.Icons.home, click: showAll };
  const zoomTools = [["zoom2d", "pan2d", reset]];
  const rangeTools = [["select2d", "zoom2d", "pan2d", reset]];

  function choose(position) {
    select(position);
    const [point] = chosenPoints();
    if (point) announcement.textContent = `${point.x} ${new DOMParser().parseFromString(point.text, "text/html").body.textContent}`;
    onSelect?.(position);
  }

  function dropClick() {
    clearTimeout(heldClick?.timer);
    heldClick = null;
  }

  function releaseClick() {
    if (!heldClick) return;
    const { position } = heldClick;
    dropClick();
    choose(position);
    onPick?.(position);
  }

  function onDoubleClick() {
    isDoubleClick = true;
    dropClick();
    showAll();
  }

  // Plotly takes every touch for a drag, and the page could not scroll. So it hears only a mouse: the browser
  // makes a click of a tap and scrolls for a swipe up or down, and a swipe sideways is passed on as a drag.
  function touchAsMouse() {
    let start = null;
    let isDragging = false;
    const send = (target, type, { clientX, clientY }) =>
      target.dispatchEvent(new MouseEvent(type, { bubbles: true, cancelable: true, clientX, clientY, buttons: 1 }));
    const onFinger = (type, act) =>
      plot.addEventListener(type, (event) => event.pointerType !== "mouse" && event.isPrimary && act(event));
    plot.style.touchAction = "pan-y pinch-zoom";
    plot.addEventListener("touchstart", (event) => event.stopPropagation(), { capture: true, passive: true });
    onFinger("pointerdown", (event) => (start = event));
    onFinger("pointermove", (event) => {
      if (!start) return;
      const across = Math.abs(event.clientX - start.clientX);
      const isSideways = across > SWIPE && across > Math.abs(event.clientY - start.clientY);
      if (isSideways && !isDragging) {
        isDragging = true;
        send(start.target, "mousedown", start);
      }
      if (isDragging) send(document, "mousemove", event);
    });
    for (const type of ["pointerup", "pointercancel"]) {
      onFinger(type, (event) => {
        if (isDragging) send(document, "mouseup", event);
        start = null;
        isDragging = false;
      });
    }
  }

  function listen() {
    listening = true;
    touchAsMouse();
    // The browser's own count of clicks holds even when the page is too busy for Plotly's clock.
    const onPress = (event) => {
      isDoubleClick = event.detail > 1;
      dropClick();
    };
    plot.addEventListener("mousedown", onPress, true);
    plot.on("plotly_doubleclick", onDoubleClick);
    // Plotly reports both halves of a double-click as clicks, the second just after the double-click itself.
    plot.on("plotly_click", ({ points }) => {
      if (isDoubleClick) return showAll();
      const position = points.find((point) => point.customdata !== undefined)?.customdata;
      if (position === undefined) return;
      element.focus({ preventScroll: true });
      heldClick = { position, timer: setTimeout(releaseClick, DOUBLE_CLICK) };
      const isZoomed = Object.keys(zoom).length > 0;
      if (!isZoomed && !selectScrolls) releaseClick();
    });
    plot.on("plotly_relayout", (change) => {
      dragmode = change.dragmode ?? dragmode;
      const moved = Object.keys(change).flatMap((key) => key.match(/^[xy]axis\d*(?=\.range)/) ?? []);
      for (const name of moved) zoom[zoomKey(name)] = plot.layout[name].range.slice();
      if (!moved.some((name) => name[0] === "x")) return;
      if (figure.layout.meta.linked) onZoom?.(zoom.xaxis);
      if (Object.keys(figure.layout.meta.names).length) repaint();
    });
    plot.on("plotly_selected", (event) => {
      const range = Object.entries(event?.range ?? {}).find(([axis]) => axis[0] === "x")?.[1];
      if (!range) return;
      onRange?.(range[0] <= range[1] ? range : [range[1], range[0]]);
      setTimeout(repaint); // takes Plotly's outline away, once it has finished with it
    });
  }

  // Where a key leads: nowhere further is `selected` itself, and a key that is not ours is undefined.
  function destination({ key, shiftKey }) {
    const { alarms, suspects } = figure.layout.meta;
    const stops = shiftKey ? suspects : alarms;
    const next = (list) => list.find((position) => position > selected) ?? selected;
    const previous = (list) => list.findLast((position) => selected < 0 || position < selected) ?? selected;
    if (key === "ArrowLeft") return previous(positions);
    if (key === "ArrowRight") return next(positions);
    if (key === "PageUp" || key.toLowerCase() === "p") return previous(stops);
    if (key === "PageDown" || key.toLowerCase() === "n") return next(stops);
    return { Home: positions[0], End: positions.at(-1) }[key];
  }

  // A key may lead out of the zoomed range, which then goes along.
  function follow() {
    const [point] = chosenPoints();
    if (!point || !zoom.xaxis) return;
    const dated = typeof point.x === "string";
    const time = (text) => Date.parse(text.length > 10 ? `${text.replace(" ", "T").replace(/T\d\d$/, "$&:00")}Z` : text);
    const [x, from, to] = [point.x, ...zoom.xaxis].map(dated ? time : Number);
    if (x >= from && x <= to) return;
    const ends = [x - (to - from) / 2, x + (to - from) / 2];
    zoom.xaxis = dated ? ends.map((end) => new Date(end).toISOString().slice(0, -1)) : ends;
    onZoom?.(zoom.xaxis);
  }

  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !positions.length) return;
    releaseClick();
    const picked = onPick && event.key === "Enter" && !event.shiftKey && selected >= 0;
    const position = picked ? selected : destination(event);
    if (position === undefined) return;
    // Otherwise JupyterLab scrolls or moves to another cell.
    event.preventDefault();
    event.stopPropagation();
    choose(position);
    follow();
    if (picked) onPick(position);
  });

  function select(position) {
    if (position === selected) return pending;
    selected = position;
    return repaint();
  }

  function draw(next, options = {}) {
    const { keepZoom = true } = options;
    const forgotten = Object.keys(zoom).filter((name) => keepZoom !== true && keepZoom !== name[0]);
    for (const name of forgotten) delete zoom[name];
    const isAsDrawn = next === figure && !forgotten.length && (options.drag ?? drag) === drag;
    if (isAsDrawn) return select(options.selected ?? selected);
    figure = next;
    selected = options.selected ?? selected;
    if (options.drag && options.drag !== drag) {
      drag = options.drag;
      dragmode = drag === "range" ? "select" : "zoom";
    }
    positions = [...new Set(figure.data.flatMap((trace) => trace.customdata ?? []))].sort((a, b) => a - b);
    const { description } = figure.layout.meta;
    // The role makes screen readers pass the arrow keys on.
    element.setAttribute("role", positions.length ? "application" : "img");
    element.setAttribute("aria-label", positions.length ? `${description}. ${KEY_HELP}` : description);
    if (positions.length) element.tabIndex = 0; // never taken away, which would drop the focus
    return repaint();
  }

  const resized = new ResizeObserver(() => element.clientWidth !== width && requestAnimationFrame(repaint));
  resized.observe(element);
  const restyled = new MutationObserver(repaint);
  restyled.observe(document.body, { attributeFilter: ["data-jp-theme-name", "data-jp-theme-light"] });
  const scheme = matchMedia("(prefers-color-scheme: dark)");
  scheme.addEventListener("change", repaint);
  // JupyterLab names the new theme before its style sheet has arrived.
  const onLoad = (event) => event.target.tagName === "LINK" && repaint();
  document.addEventListener("load", onLoad, true);

  function close() {
    figure = null;
    dropClick();
    resized.disconnect();
    restyled.disconnect();
    scheme.removeEventListener("change", repaint);
    document.removeEventListener("load", onLoad, true);
    Plotly.purge(plot);
  }

  return { draw, select, close };
}
