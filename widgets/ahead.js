// The browser's half of spckit.widgets.ahead.PictureAhead. chart.js and picture.js stand before it in the module.

function renderAhead({ model, el }) {
  const picture = mount({ model, el });
  const listening = new AbortController();
  let slider = null;
  let figures = {}; // by the index of the slider's stop
  let isWaiting = false; // for the kernel's answer
  let isRefused = false; // until the kernel next shows something

  function ask() {
    if (isWaiting || isRefused || !slider || !picture.isReady()) return;
    const isAtSlider = el.closest(".spckit-widget")?.querySelector(".spckit-ahead:is(:hover, :focus-within)");
    const distance = (stop) => Math.abs(stop - slider.get("index"));
    const missing = [...slider.get("_options_labels").keys()].filter((stop) => distance(stop) > 0 && !figures[stop]);
    if (!isAtSlider || !missing.length) return;
    isWaiting = true;
    model.send({ stop: missing.sort((a, b) => distance(a) - distance(b))[0] });
  }

  function onShowing() {
    isRefused = false;
    ask();
  }

  function keep(known) {
    figures = known;
    el.dataset.stopsAhead = Object.keys(figures).length; // for tests to wait on
  }

  function receive({ edition, stop, figure }) {
    if (stop === undefined) return; // a message for picture.js
    isWaiting = false;
    isRefused = !figure;
    if (figure && edition === model.get("_edition")) keep({ ...figures, [stop]: figure });
    ask();
  }

  function onMove() {
    const figure = figures[slider.get("index")];
    if (figure) picture.preview(figure);
  }

  const handlers = { "change:_edition": () => keep({}), "change:_showings": onShowing, "msg:custom": receive };
  for (const [name, handler] of Object.entries(handlers)) model.on(name, handler);
  for (const type of ["focusin", "pointerover"]) document.addEventListener(type, ask, { signal: listening.signal });
  // A front end that gives no access to other widgets waits for the kernel at each move.
  model.widget_manager?.get_model(model.get("_slider_id")).then((found) => {
    if (listening.signal.aborted) return;
    slider = found;
    slider.on("change:index", onMove);
  });

  return () => {
    listening.abort();
    slider?.off("change:index", onMove);
    for (const [name, handler] of Object.entries(handlers)) model.off(name, handler);
    picture.close();
  };
}

export default { render: renderAhead };
