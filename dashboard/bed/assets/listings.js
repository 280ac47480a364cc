// The bed page's tables of text. A click on a row that has a time looks back at it.

/** @import { ListRow } from "./bed_types.js" */
import { dataAround, find, findAll, keepChildren, make, setText } from "./dom.js";
import { send } from "./link.js";
import { showTab } from "./tabs.js";

/**
 * @param {Element} element
 * @param {ListRow} row
 */
function fillRow(element, { cells, time_s, heading }) {
  if (element.children.length !== cells.length) element.replaceChildren(...cells.map(() => make("td")));
  for (const [column, text] of cells.entries()) setText(element.children[column], text);
  element.classList.toggle("heading", heading);
  if (time_s === null) element.removeAttribute("data-time");
  else element.setAttribute("data-time", String(time_s));
}

/**
 * Rows are reused, so that a click is not lost to an update.
 * @param {string} name
 * @param {ListRow[]} rows
 */
export function showListing(name, rows) {
  const table = find(document, `[data-list="${name}"]`);
  keepChildren(table, rows.length);
  while (table.children.length < rows.length) table.append(make("tr"));
  for (const [index, row] of rows.entries()) fillRow(table.children[index], row);
}

/** @param {MouseEvent} event */
function lookAtRow(event) {
  const time_s = dataAround(event, "time");
  if (!time_s) return;
  const sent = send({ do: "look", time_s });
  if (sent) showTab("live");
}

export function connectListings() {
  for (const table of findAll(document, "[data-list]")) table.onclick = lookAtRow;
}
