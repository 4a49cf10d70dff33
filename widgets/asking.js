// Asking the kernel for something. It stands before upload.js and download.js in their modules.

const KERNEL_GONE = "The kernel has stopped. Run the cell again.";
const PROBE_EVERY = 2000; // milliseconds

// Returns `ask(message, buffers)` and `answered()`. `onGone` is called if no answer can come.
// Sending is the only test that there is: it throws once the kernel has been restarted or shut down.
function asking(model, onGone) {
  let probe;
  const answered = () => clearInterval(probe);

  function send(message, buffers) {
    try {
      model.send(message, undefined, buffers);
    } catch {
      answered();
      onGone();
    }
  }

  function ask(message, buffers) {
    answered();
    probe = setInterval(() => send("still there?"), PROBE_EVERY);
    send(message, buffers);
  }

  return { ask, answered };
}
