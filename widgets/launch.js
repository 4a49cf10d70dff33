// Shown in a Launcher tile's panel: open a notebook, perhaps run it, and close the panel.
// An output reaches JupyterLab's commands through a command link, which does not say when they are done.
async function launch(element, path, run) {
  const link = element.appendChild(document.createElement("span"));
  const execute = (commands, args = {}) => {
    link.dataset.commandlinkerCommand = "apputils:run-all-enabled";
    link.dataset.commandlinkerArgs = JSON.stringify({ commands, args });
    link.click();
  };
  const pause = (milliseconds = 100) => new Promise((resume) => setTimeout(resume, milliseconds));
  const until = async (ready) => {
    do await pause();
    while (link.isConnected && !ready());
  };
  const current = () => document.querySelector(".lm-TabBar-tab.jp-mod-current");
  const shown = () => document.getElementById(current()?.dataset.id);

  for (let waited = 0; !link.isConnected && waited < 600; waited++) await pause(); // not yet in the page
  if (run) {
    execute(["docmanager:open"], { path });
    // The indicator also says "idle" before there is a kernel.
    const hasKernel = () => shown()?.querySelector(".jp-Toolbar-kernelName")?.textContent.includes("Python");
    const isIdle = () => shown().querySelector(".jp-Notebook-ExecutionIndicator[data-status=idle]");
    const isWaiting = () => current()?.title.includes(path) && hasKernel() && isIdle();
    const prompt = () => shown().querySelector(".jp-CodeCell .jp-InputPrompt")?.textContent ?? "";
    // JupyterLab drops a run that comes while its kernel connects, and leaves the cell's prompt empty.
    await until(isWaiting);
    do {
      execute(["notebook:run-all-cells"]);
      await pause(1000);
      await until(() => isWaiting() && !prompt().includes("*"));
    } while (link.isConnected && prompt().includes("[ ]"));
  }
  // Asked until it is in front, since something else may take the focus in between.
  const id = link.closest(".jp-MainAreaWidget")?.id;
  await until(() => shown()?.contains(link) || execute(["tabsmenu:activate-by-id"], { id }));
  execute(["application:close", "docmanager:open"], { path });
}
