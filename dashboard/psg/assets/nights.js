// The list of a folder's nights, which fills as they are analysed.

/** @import { ListedNight } from "./psg_types.js" */
import { byId, keepChildren, make, makeRow, setText } from "./dom.js";

const AGAIN_MS = 1000;
const COLUMNS = 10;
/** @type {Map<string, HTMLTableRowElement>} */
const rowsByContent = new Map();

/** @param {ListedNight} night */
function newRow({ name, cells, error }) {
  const link = make("a", { href: `./?${new URLSearchParams({ night: name })}` }, name);
  const title = error ? name : link;
  if (cells) return makeRow([title, ...cells]);
  const row = makeRow([title]);
  row.append(make("td", { colSpan: COLUMNS, className: "remark" }, error ?? "Analysing…"));
  return row;
}

/**
 * A row that has not changed stays, so that a click on it is not lost.
 * @param {ListedNight} night
 */
function rowOf(night) {
  const content = JSON.stringify(night);
  const row = rowsByContent.get(content) ?? newRow(night);
  rowsByContent.set(content, row);
  return row;
}

/** @param {ListedNight[]} nights */
function showNights(nights) {
  const table = byId("nights");
  keepChildren(table, nights.length);
  for (const [index, night] of nights.entries()) {
    const row = rowOf(night);
    const inItsPlace = table.children.item(index);
    if (!inItsPlace) table.append(row);
    else if (inItsPlace !== row) inItsPlace.replaceWith(row);
  }
  const state = nights.length ? "" : "This folder holds no EDF, BDF or XDF file.";
  setText(byId("state"), state);
}

async function refresh() {
  try {
    const response = await fetch("api/nights");
    /** @type {ListedNight[]} */
    const nights = await response.json();
    showNights(nights);
    if (nights.some((night) => !night.cells && !night.error)) setTimeout(refresh, AGAIN_MS);
  } catch {
    setText(byId("state"), "The server does not answer. Start `breathwatch review` again, and reload.");
  }
}

refresh();
