// The note field. Its text is kept through a reload until the monitor has taken it.

/** @import { Display } from "./bed_types.js" */
import { byId, find } from "./dom.js";
import { send } from "./link.js";

const BED = new URLSearchParams(location.search).get("bed") ?? "";
// Behind a proxy, several monitors share one origin and its storage.
const KEY = `unsent note ${location.pathname.slice(1)}${BED}`;
const field = find(byId("note"), "[name=text]", HTMLInputElement);
let awaited = "";

function unsent() {
  return `${awaited} ${field.value}`.trim();
}

/**
 * A browser may refuse storage. The field then works as any other.
 * @param {(storage: Storage) => void} use
 */
function withStorage(use) {
  try {
    use(sessionStorage);
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

function keep() {
  withStorage((storage) => storage.setItem(KEY, unsent()));
}

function restore() {
  if (field.value) return;
  withStorage((storage) => {
    field.value = storage.getItem(KEY) ?? "";
  });
}

/** @param {Display["noted"]} noted */
export function showNoted([count, taken]) {
  if (!count) return;
  if (!taken) field.value = unsent();
  awaited = "";
  keep();
}

export function connectNote() {
  restore();
  field.oninput = keep;
  byId("note").onsubmit = (event) => {
    event.preventDefault();
    const sent = send({ do: "note", text: field.value });
    if (!sent) return;
    awaited = field.value;
    field.value = "";
  };
}
