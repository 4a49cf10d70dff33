// The browser's half of a toy's dragged point. chart.js and picture.js stand before it in the module.

function renderWithHandle({ model, el }) {
  const { close } = mount({ model, el });
  const root = el.querySelector(".spckit-picture");
  const axes = () => root.querySelector(".js-plotly-plot")?._fullLayout;
  let wanted = null;
  let sent = -Infinity;

  // One move at a time: the kernel answers each, and a queue of them would trail behind the pointer.
  function send() {
    if (!wanted || performance.now() - sent < 500) return;
    model.set("point", wanted);
    model.save_changes();
    [wanted, sent] = [null, performance.now()];
  }

  function moveTo(point) {
    const { xaxis, yaxis } = axes();
    wanted = [xaxis, yaxis].map(({ range }, n) => Math.min(Math.max(point[n], range[0]), range[1]));
    send();
    setTimeout(send, 500);
  }

  function under({ clientX, clientY }) {
    const { xaxis, yaxis } = axes();
    const { left, top } = root.querySelector(".js-plotly-plot").getBoundingClientRect();
    return [xaxis.p2d(clientX - left - xaxis._offset), yaxis.p2d(clientY - top - yaxis._offset)];
  }

  root.addEventListener("spckit-drawn", () => {
    root.tabIndex = 0;
    root.style.cursor = "crosshair";
    root.style.touchAction = "none";
    root.setAttribute("role", "application");
    sent = -Infinity;
    send();
  });
  root.addEventListener("pointerdown", (event) => {
    if (!axes()) return;
    const point = under(event);
    const inside = [axes().xaxis, axes().yaxis].every(({ range }, n) => point[n] >= range[0] && point[n] <= range[1]);
    if (!inside) return;
    event.preventDefault(); // Plotly would begin a drag of its own
    root.setPointerCapture(event.pointerId);
    root.focus({ preventScroll: true });
    moveTo(point);
  });
  root.addEventListener("pointermove", (event) => root.hasPointerCapture(event.pointerId) && moveTo(under(event)));
  root.addEventListener("keydown", (event) => {
    const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] }[event.key];
    if (!way || !axes()) return;
    event.preventDefault();
    event.stopPropagation();
    const from = wanted ?? model.get("point");
    moveTo([axes().xaxis, axes().yaxis].map(({ range }, n) => from[n] + (way[n] * (range[1] - range[0])) / 40));
  });
  return close;
}

export default { render: renderWithHandle };
