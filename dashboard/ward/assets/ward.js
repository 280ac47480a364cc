// The ward page. It asks for a whole snapshot each time, so a hidden tab has nothing to catch up on.

/** @import { Alert } from "./common_types.js" */
/** @import { BedTile, Heights, Ward } from "./ward_types.js" */
import { heard } from "./connection.js";
import { byId, copyOf, find, keepChildren, setText } from "./dom.js";

const EVERY_MS = 700;
const SPARK_HEIGHT = 40;
/** @type {Map<string, HTMLElement>} */
let elementsByBed = new Map();

/** @param {Heights} heights */
function sparkPath(heights) {
  let path = "";
  let command = "M";
  for (const [index, height] of heights.entries()) {
    if (height === null) {
      command = "M";
    } else {
      path += `${command}${index} ${SPARK_HEIGHT - height}`;
      command = "L";
    }
  }
  return path;
}

/**
 * @param {Element} element
 * @param {string} name
 * @param {string | null | undefined} value
 */
function setOrRemove(element, name, value) {
  if (value) element.setAttribute(name, value);
  else element.removeAttribute(name);
}

/**
 * The level that colours a whole tile, if its first alert calls for that.
 * @param {Alert[]} alerts
 */
function tileLevel(alerts) {
  const first = alerts.at(0);
  if (!first || first.acknowledged || first.level === "notice") return null;
  return first.level;
}

/**
 * @param {HTMLElement} line
 * @param {Alert[]} alerts
 */
function showAlerts(line, alerts) {
  const first = alerts.at(0);
  let text = first?.text ?? "";
  if (alerts.length > 1) text += ` (+${alerts.length - 1})`;
  setText(line, text);
  setOrRemove(line, "data-level", first?.level);
  line.classList.toggle("acknowledged", Boolean(first?.acknowledged));
  line.title = alerts.map((alert) => alert.text).join("\n");
}

/**
 * @param {HTMLElement} element
 * @param {BedTile} tile
 */
function fillTile(element, tile) {
  setOrRemove(element, "href", tile.url);
  setOrRemove(element, "data-tone", tile.tone);
  setOrRemove(element, "data-level", tileLevel(tile.alerts));
  element.classList.toggle("stale", tile.stale);
  setText(find(element, "h2"), tile.bed);
  setText(find(element, ".apnea"), tile.apnea);
  setText(find(element, ".badge"), tile.badge);
  setText(find(element, ".status"), tile.status);
  setText(find(element, ".unit"), tile.unit);
  for (const [name, text] of Object.entries(tile.numbers)) {
    setText(find(element, `[data-number=${name}]`), text);
  }
  for (const [name, heights] of Object.entries(tile.sparks)) {
    setOrRemove(find(element, `[data-spark=${name}]`, SVGPathElement), "d", sparkPath(heights));
  }
  showAlerts(find(element, ".alert"), tile.alerts);
}

/**
 * A bed keeps its element, so that a click on it is not lost.
 * @param {BedTile[]} tiles
 */
function showTiles(tiles) {
  const beds = byId("beds");
  const before = elementsByBed;
  elementsByBed = new Map();
  for (const [index, tile] of tiles.entries()) {
    const element = before.get(tile.bed) ?? copyOf("tile", HTMLElement);
    elementsByBed.set(tile.bed, element);
    fillTile(element, tile);
    const inItsPlace = beds.children.item(index);
    if (inItsPlace !== element) beds.insertBefore(element, inItsPlace);
  }
  keepChildren(beds, tiles.length);
}

/** @param {BedTile[]} tiles */
function summaryOf(tiles) {
  const beds = tiles.length === 1 ? "bed" : "beds";
  const alerting = tiles.filter((tile) => tile.alerts.some((alert) => !alert.acknowledged));
  const silent = tiles.filter((tile) => tile.stale);
  return `${tiles.length} ${beds}, ${alerting.length} with new alerts, ${silent.length} silent`;
}

/** @param {Ward} ward */
function titleMark({ tiles, fault }) {
  const urgent = tiles.filter((tile) => tile.tone === "urgent");
  if (urgent.length) return `(!) ${urgent.length} urgent · `;
  if (fault) return "(?) ";
  return "";
}

/** @param {Ward} ward */
function render(ward) {
  showTiles(ward.tiles);
  setText(byId("summary"), summaryOf(ward.tiles));
  document.title = `${titleMark(ward)}Ward · breathwatch`;
  setText(byId("source"), ward.source);
  setText(byId("fault"), ward.fault);
  byId("fault").hidden = !ward.fault;
}

async function refresh() {
  try {
    const response = await fetch("api/ward", { signal: AbortSignal.timeout(3000) });
    if (response.ok) {
      /** @type {Ward} */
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
