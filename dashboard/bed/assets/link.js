// The bed page's line to its server: frames come in and commands go out through one Bokeh model.

/** @import { Command, Frame, Link } from "./bed_types.js" */
import { disconnected, heard, isOffline } from "./connection.js";

const LOOK_AGAIN_MS = 20;
/** @type {Link | null} */
let link = null;
let commandCount = 0;

/**
 * Says whether there was a server to send to.
 * @param {Command} command
 */
export function send(command) {
  if (!link || isOffline()) return false;
  commandCount += 1; // Makes a repeated command a change.
  link.command = JSON.stringify({ ...command, count: commandCount });
  return true;
}

/**
 * The server draws only the tab that is shown.
 * @param {string} name
 */
export function sendTab(name) {
  if (link) link.tab = name;
}

function askForNextFrame() {
  link?.setv({ hidden: document.hidden, drawn: link.frame });
}

/**
 * Waits until Bokeh has the page's models.
 * @param {{ onFrame: (frame: Frame) => void, onConnected: () => void }} listeners
 */
export function connectLink(listeners) {
  const found = window.Bokeh.documents[0]?.get_model_by_name("link");
  if (!found) {
    setTimeout(() => connectLink(listeners), LOOK_AGAIN_MS);
    return;
  }
  const takeFrame = () => {
    heard();
    listeners.onFrame(JSON.parse(found.display));
    // Bokeh ignores changes made while it applies the server's, and a hidden tab gets no animation frames.
    if (document.hidden) queueMicrotask(askForNextFrame);
    else requestAnimationFrame(askForNextFrame);
  };
  link = found;
  link.document.on_event("connection_lost", () => {
    link = null;
    disconnected();
  });
  link.properties.frame.change.connect(takeFrame);
  document.addEventListener("visibilitychange", askForNextFrame);
  takeFrame();
  listeners.onConnected();
}
