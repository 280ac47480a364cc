// The lists beside the traces: indices, events, notes and edits.

/** @import { Psg } from "./psg.js" */
/** @import { Figure } from "./psg_types.js" */
import { dataOf, find, findAll, make, makeRow } from "./dom.js";
import { clock, lengthText } from "./psg_times.js";

const MOST_ROWS = 1500;

/** @param {string} text */
function headingRow(text) {
  return make("tr", { className: "heading" }, make("td", { colSpan: 3 }, text));
}

/**
 * @param {(Node | string)[]} cells
 * @param {() => void} onclick
 */
function clickableRow(cells, onclick) {
  return makeRow(cells, { className: "goes", onclick });
}

/** @param {Figure} figure */
function figureRow([title, value, remark, aside]) {
  const figure = make("td", { className: "figure" }, value);
  if (aside) figure.append(make("small", {}, aside));
  return make("tr", { title: remark }, make("td", {}, title), figure);
}

/** @param {Psg} psg */
function indexRows({ night }) {
  const rows = night.indices.flatMap(([title, figures]) => [headingRow(title), ...figures.map(figureRow)]);
  if (night.edits.length) rows.unshift(headingRow("Edited by a reviewer"));
  return rows;
}

/** @param {Psg} psg */
function listedEvents(psg) {
  const { events } = psg.night;
  const order = find(psg.part("order"), "select", HTMLSelectElement).value;
  if (order !== "length") return events.filter((event) => event.kind !== "desaturation");
  const breathing = events.filter((event) => psg.isBreathing(event));
  return breathing.sort((a, b) => b.end_s - b.onset_s - (a.end_s - a.onset_s));
}

/** @param {Psg} psg */
function eventRows(psg) {
  const { night } = psg;
  return listedEvents(psg).map((event) => {
    let { words } = night.kinds[event.kind];
    if (event.faint) words += ", unconfirmed";
    const cells = [clock(night, event.onset_s), words, lengthText(event.end_s - event.onset_s)];
    return clickableRow(cells, () => psg.goToEvent(event));
  });
}

/** @param {Psg} psg */
function logRows(psg) {
  const { night } = psg;
  return night.log.map(([time_s, kind, text]) =>
    clickableRow([clock(night, time_s), `${kind}: ${text}`], () => psg.centre(time_s)),
  );
}

/** @param {Psg} psg */
function editRows(psg) {
  const { night, editor } = psg;
  return night.edits.toReversed().map(({ group, time_s, text }) => {
    const undoable = group && night.editable;
    const undo = undoable ? make("button", { onclick: () => editor.undo(group) }, "Undo") : "";
    return clickableRow([text, undo], () => psg.centre(time_s));
  });
}

/**
 * By the `data-list-name` of a list's button.
 * @type {Record<string, (psg: Psg) => HTMLTableRowElement[]>}
 */
const ROWS_OF = { indices: indexRows, events: eventRows, log: logRows, edits: editRows };

export class Lists {
  #psg;
  #buttons;
  #shownName = "";

  /** @param {Psg} psg */
  constructor(psg) {
    this.#psg = psg;
    this.#buttons = findAll(psg.part("lists"), "button");
    for (const button of this.#buttons) button.onclick = () => this.#show(dataOf(button, "list-name"));
    psg.part("order").onchange = () => this.#show(this.#shownName);
  }

  showNight() {
    const usualName = this.#psg.night.stored ? "indices" : "events";
    this.#show(this.#shownName || usualName);
  }

  /** @param {string} name */
  #show(name) {
    const psg = this.#psg;
    this.#shownName = name;
    for (const button of this.#buttons) button.ariaPressed = String(button.dataset.listName === name);
    psg.part("order").hidden = name !== "events";
    if (!psg.hasNight) return;
    const all = ROWS_OF[name](psg);
    const rows = all.slice(0, MOST_ROWS);
    if (all.length > MOST_ROWS) rows.push(headingRow(`And ${all.length - MOST_ROWS} more`));
    if (!all.length) rows.push(makeRow(["None."]));
    psg.part("list").replaceChildren(...rows);
  }
}
