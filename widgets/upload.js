// Sends a chosen or dropped file to the kernel, one piece for each answer.

const PIECE = 4 * 2 ** 20;

function render({ model, el }) {
  const zone = Object.assign(document.createElement("label"), { className: "spckit-upload" });
  const input = Object.assign(document.createElement("input"), { type: "file" });
  const words = Object.assign(document.createElement("span"), { textContent: model.get("invitation") });
  words.setAttribute("aria-live", "polite");
  zone.append(input, words);
  el.append(zone);
  let file = null;
  const { ask, answered } = asking(model, () => finish(KERNEL_GONE));

  function finish(text = model.get("invitation")) {
    file = null;
    input.value = ""; // so that the same file can be chosen again
    words.textContent = text;
  }

  async function send(start) {
    words.textContent = `Uploading… ${Math.round((100 * start) / (file.size || 1))}%`;
    try {
      const piece = await file.slice(start, start + PIECE).arrayBuffer();
      ask({ name: file.name, size: file.size, start }, [piece]);
    } catch {
      finish(`Cannot read ${file.name}. Choose a file.`);
    }
  }

  function begin(chosen) {
    if (!chosen || file) return;
    file = chosen;
    send(0);
  }

  function onAnswer({ received, problem }) {
    if (!file) return;
    answered();
    if (problem || received >= file.size) finish(problem);
    else send(received);
  }

  input.addEventListener("change", () => begin(input.files[0]));
  for (const type of ["dragover", "drop"]) {
    zone.addEventListener(type, (event) => {
      event.preventDefault();
      event.stopPropagation();
      if (type === "drop") begin(event.dataTransfer.files[0]);
    });
  }
  model.on("msg:custom", onAnswer);
  return () => {
    answered();
    model.off("msg:custom", onAnswer);
  };
}

export default { render };
