// The channel table: a trace of each channel, its role, and what is subtracted from it.

/** @import { Channel, ChannelTrace } from "./bed_types.js" */
import { byId, copyOf, dataOf, find, keepChildren, make, makeRow, setText } from "./dom.js";
import { send } from "./link.js";

// Where the server's cells go: index, label, unit and rate.
const TEXT_COLUMNS = [0, 1, 4, 5];

/** @param {number} channel */
function channelRow(channel) {
  const role = copyOf("role-choice", HTMLSelectElement);
  const minus = make("select", { className: "minus", ariaLabel: "Minus" });
  const inverted = make("input", { type: "checkbox" });
  role.onchange = () => {
    send({ do: "role", channel, role: role.value });
    role.value = dataOf(role, "shown"); // Until the server says otherwise.
  };
  minus.onchange = () => {
    send({ do: "minus", channel, minus: minus.value });
    minus.value = dataOf(minus, "shown");
  };
  inverted.onchange = () =>
    send({ do: "role", channel, role: role.value, inverted: inverted.checked || null });
  const trace = copyOf("trace", SVGSVGElement);
  const range = make("span", { className: "range" });
  const how = make("span", { className: "how" });
  const invertedLabel = make("label", {}, inverted, " inverted");
  return makeRow(["", "", trace, range, "", "", role, minus, how, invertedLabel, ""]);
}

/**
 * Touches a menu only when the server's choice changes, since the user may have it open.
 * @param {HTMLSelectElement} select
 * @param {string} value
 */
function showChoice(select, value) {
  if (select.dataset.shown === value) return;
  select.dataset.shown = value;
  select.value = value;
}

/**
 * @param {HTMLSelectElement} select
 * @param {Channel} channel
 */
function showReferences(select, { references, minus }) {
  const listed = JSON.stringify(references);
  if (select.dataset.listed !== listed) {
    select.dataset.listed = listed;
    const options = references.map(([index, label]) => new Option(`minus ${label}`, String(index)));
    select.replaceChildren(new Option("as it is", ""), ...options);
    delete select.dataset.shown;
  }
  showChoice(select, minus);
  select.hidden = !references.length;
}

/**
 * @param {Element} row
 * @param {Channel} channel
 */
function fillRow(row, channel) {
  for (const [at, column] of TEXT_COLUMNS.entries()) setText(row.children[column], channel.cells[at]);
  setText(find(row, ".how"), channel.how);
  setText(find(row, "td:last-child"), channel.quality);
  row.classList.toggle("unused", !channel.role);
  showChoice(find(row, "select", HTMLSelectElement), channel.role);
  showReferences(find(row, ".minus", HTMLSelectElement), channel);
  find(row, "label").hidden = channel.inverted === null;
  find(row, "input", HTMLInputElement).checked = Boolean(channel.inverted);
}

/** @param {Channel[]} channels */
export function showChannels(channels) {
  const table = byId("channels");
  keepChildren(table, channels.length);
  while (table.children.length < channels.length) table.append(channelRow(table.children.length));
  for (const [index, channel] of channels.entries()) fillRow(table.children[index], channel);
}

/** @param {ChannelTrace[]} traces */
export function showTraces(traces) {
  const rows = [...byId("channels").children];
  for (const [index, row] of rows.entries()) {
    const trace = traces.at(index);
    find(row, "path", SVGPathElement).setAttribute("d", trace?.path ?? "");
    setText(find(row, ".range"), trace?.range);
  }
}
