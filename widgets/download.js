// A button that asks the kernel for a file and saves the answer.

function render({ model, el }) {
  // Every view of the widget hears the answer; only the one that asked saves it.
  const view = Math.random().toString(36);
  const button = Object.assign(document.createElement("button"), {
    className: "jupyter-button mod-primary spckit-download",
    textContent: model.get("label"),
  });
  el.append(button);
  const { ask, answered } = asking(model, () => (button.textContent = KERNEL_GONE));

  function onAnswer(answer, [content]) {
    if (answer.view !== view) return;
    answered();
    Object.assign(button, { disabled: false, textContent: model.get("label") });
    if (!answer.name) return;
    const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
    Object.assign(document.createElement("a"), { href, download: answer.name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  button.addEventListener("click", () => {
    Object.assign(button, { disabled: true, textContent: "Preparing…" });
    ask({ view });
  });
  model.on("msg:custom", onAnswer);
  return () => {
    answered();
    model.off("msg:custom", onAnswer);
  };
}

export default { render };
