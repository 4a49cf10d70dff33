// The output after a widget's own. A saved notebook keeps only the id of a widget, and once its kernel is gone
// JupyterLab writes "model not found" there. These rules then show a still picture in its place.
function spckitStandIn(element, { png, alt }) {
  const row = ".jp-OutputArea-child";
  // A live widget puts elements into its output, and a lost one only text. An exported page has no kernel.
  const lost = `${row}:is(:not(:has(> .jp-OutputArea-output > *)), :has(script[type*="widget-view"]))`;
  const pictured = `${row}:has(> .jp-RenderedImage)`;
  const standIn = `${row}:has(.spckit-stand-in)`;
  const caption = `${row}:has(.spckit-caption)`;
  const style = document.createElement("style");
  style.textContent = `
    .spckit-stand-in, ${standIn}, ${caption}, ${lost}:has(+ ${row} .spckit-stand-in) { display: none !important }
    ${lost} + ${standIn}, :is(${lost}, ${pictured}) + ${row} + ${caption} { display: table !important }
    ${lost} + ${row} .spckit-stand-in, ${row} .spckit-caption { display: block !important }
    .spckit-stand-in img { max-width: 100% }
    .spckit-stand-in p { margin: 4px 0; color: var(--jp-ui-font-color2) }`;
  const box = document.createElement("div");
  box.className = "spckit-stand-in";
  const advice = box.appendChild(document.createElement("p"));
  advice.textContent = png ? "This is a still picture. Run this cell, and those above it, to use it." : "Run this cell to use it.";
  if (png) box.append(Object.assign(new Image(), { src: `data:image/png;base64,${png}`, alt }));
  element.append(style, box);
}
