// The note field. Its text is kept through a reload until the monitor has taken it.

import { byId } from "./dom.js";

// Behind a proxy, several monitors share one origin and its storage.
const KEY = `unsent note ${location.pathname.slice(1)}${new URLSearchParams(location.search).get("bed") ?? ""}`;
const field = byId("note").text;
let awaited = "";

const unsent = () => `${awaited} ${field.value}`.trim();

// A browser may refuse storage. The field then works as any other.
function withStorage(use) {
  try {
    use(sessionStorage);
  } catch (error) {
    if (!(error instanceof DOMException)) throw error;
  }
}

const keep = () => withStorage((storage) => storage.setItem(KEY, unsent()));

export function showNoted([count, taken]) {
  if (!count) return;
  if (!taken) field.value = unsent();
  awaited = "";
  keep();
}

export function connectNote(send) {
  withStorage((storage) => (field.value ||= storage.getItem(KEY) ?? ""));
  field.oninput = keep;
  byId("note").onsubmit = (event) => {
    event.preventDefault();
    if (send({ do: "note", text: field.value })) [awaited, field.value] = [field.value, ""];
  };
}
