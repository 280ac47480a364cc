// The ward page. It asks for a whole snapshot each time, so a hidden tab has nothing to catch up on.

import { heard } from "./connection.js";
import { byId, setText } from "./dom.js";

const EVERY_MS = 700;
const elements = new Map();

function path(heights) {
  const pen = (index) => ((heights[index - 1] ?? null) === null ? "M" : "L");
  return heights.map((height, index) => (height === null ? "" : `${pen(index)}${index} ${40 - height}`)).join("");
}

function mark(element, name, value) {
  if (value) element.setAttribute(name, value);
  else element.removeAttribute(name);
}

function fill(element, tile) {
  const part = (selector) => element.querySelector(selector);
  const [alert, ...others] = tile.alerts;
  mark(element, "href", tile.url);
  mark(element, "data-tone", tile.tone);
  mark(element, "data-level", alert && !alert.acknowledged && alert.level !== "notice" && alert.level);
  element.classList.toggle("stale", tile.stale);
  setText(part("h2"), tile.bed);
  for (const name of ["apnea", "badge", "status", "unit"]) setText(part(`.${name}`), tile[name]);
  for (const [name, text] of Object.entries(tile.numbers)) setText(part(`[data-number=${name}]`), text);
  for (const [name, heights] of Object.entries(tile.sparks)) mark(part(`[data-spark=${name}]`), "d", path(heights));
  setText(part(".alert"), alert ? alert.text + (others.length ? ` (+${others.length})` : "") : "");
  mark(part(".alert"), "data-level", alert?.level);
  part(".alert").classList.toggle("acknowledged", Boolean(alert?.acknowledged));
  part(".alert").title = tile.alerts.map(({ text }) => text).join("\n");
}

function render({ tiles, source, fault }) {
  const beds = byId("beds");
  tiles.forEach((tile, index) => {
    if (!elements.has(tile.bed)) elements.set(tile.bed, byId("tile").content.firstElementChild.cloneNode(true));
    const element = elements.get(tile.bed);
    fill(element, tile);
    if (beds.children[index] !== element) beds.insertBefore(element, beds.children[index] ?? null);
  });
  while (beds.children.length > tiles.length) {
    elements.delete(beds.lastElementChild.querySelector("h2").textContent);
    beds.lastElementChild.remove();
  }
  const count = (test) => tiles.filter(test).length;
  const [alerting, stale] = [count((tile) => tile.alerts.some((alert) => !alert.acknowledged)), count((tile) => tile.stale)];
  setText(byId("summary"), `${tiles.length} ${tiles.length === 1 ? "bed" : "beds"}, ${alerting} with new alerts, ${stale} silent`);
  const urgent = count((tile) => tile.tone === "urgent");
  document.title = `${urgent ? `(!) ${urgent} urgent · ` : fault ? "(?) " : ""}Ward · breathwatch`;
  setText(byId("source"), source.replace(fault, ""));
  setText(byId("fault"), fault);
  byId("fault").hidden = !fault;
}

async function refresh() {
  try {
    const response = await fetch("api/ward", { signal: AbortSignal.timeout(3000) });
    if (response.ok) {
      const ward = await response.json();
      heard();
      render(ward);
    }
  } catch {
    // The page greys itself when this goes on.
  }
  setTimeout(refresh, EVERY_MS);
}

refresh();
