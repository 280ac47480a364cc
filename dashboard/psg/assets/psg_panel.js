// The panel beside the traces: what is chosen, the lists, and a span's spectra.

import { make, setText } from "./dom.js";
import { clock } from "./psg_draw.js";

const MOST_ROWS = 1500;
const row = (cells, properties = {}) => make("tr", properties, ...cells.map((cell) => make("td", {}, cell)));
const heading = (text) => make("tr", { className: "heading" }, make("td", { colSpan: 3 }, text));
export const length = (s) => (s < 120 ? `${Number(s.toFixed(1))} s` : s < 7200 ? `${Number((s / 60).toFixed(1))} min` : `${Number((s / 3600).toFixed(1))} h`);

// A time of day, to the tenth of a second.
function exactClock(night, time_s) {
  const tenths = Math.round(time_s * 10);
  return clock(night, Math.floor(tenths / 10)) + (tenths % 10 ? `.${tenths % 10}` : "");
}

// Seconds, or a time of day, which in a recording of several days is the one nearest to `near_s`.
function timeOf(night, text, near_s) {
  const parts = text.trim().split(":").map((part) => (/^\d+(\.\d+)?$/.test(part) ? Number(part) : NaN));
  if (parts.length === 1) return parts[0];
  if (parts.length > 3 || parts[0] > 23 || parts.slice(1).some((part) => part >= 60)) return NaN;
  const time_s = (3600 * parts[0] + 60 * parts[1] + (parts[2] ?? 0) - night.clock_s + 86400) % 86400;
  const days = Math.min(Math.round((near_s - time_s) / 86400), Math.floor((night.duration_s - time_s) / 86400));
  return time_s + 86400 * Math.max(0, days);
}

export class Panel {
  constructor(psg) {
    this.psg = psg;
    this.part = psg.part;
    this.form = this.part("form");
    for (const button of this.part("lists").children) button.onclick = () => this.showList(button.dataset.listName);
    this.part("order").onchange = () => this.showList();
    this.form.onsubmit = (event) => {
      event.preventDefault();
      if (this.takeTyped() && psg.chosen.event) psg.replace();
    };
    for (const name of ["from", "length"]) this.form.elements.namedItem(name).onchange = () => this.takeTyped();
  }

  get kind() {
    return this.form.elements.kind.value;
  }

  // Says whether the typed times are a span of the night.
  takeTyped() {
    const { night, chosen } = this.psg;
    const { from, length } = Object.fromEntries(new FormData(this.form));
    const onset_s = timeOf(night, from, chosen.onset_s);
    const usable = onset_s >= 0 && onset_s < night.duration_s && Number(length) > 0;
    if (usable) Object.assign(chosen, { onset_s, end_s: Math.min(night.duration_s, onset_s + Number(length)) });
    else this.psg.say(`Give a time from ${clock(night, 0)} to ${clock(night, night.duration_s)}, and a length.`, true);
    this.showTitle();
    this.psg.draw();
    return usable;
  }

  showNight() {
    const kinds = Object.entries(this.psg.night.kinds).filter(([, kind]) => kind.breathing);
    if (!this.form.elements.kind.options.length) {
      this.form.elements.kind.append(...kinds.map(([value, { words }]) => make("option", { value }, words)));
      this.form.elements.kind.value = "hypopnea";
      for (const [, { words, colour }] of kinds) {
        this.part("key").appendChild(make("span", {}, words.replace(" apnea", ""))).style.setProperty("--colour", colour);
      }
    }
    this.showList();
  }

  showTitle() {
    const { night, chosen } = this.psg;
    const name = chosen.event ? night.kinds[chosen.event.kind].words : "Span";
    setText(this.part("title"), `${name}, ${length(chosen.end_s - chosen.onset_s)}`);
  }

  showChosen() {
    const { night, chosen } = this.psg;
    this.part("hint").hidden = Boolean(chosen);
    this.part("chosen").hidden = !chosen;
    if (!chosen) return;
    this.showTitle();
    setText(this.part("dispute"), chosen.dispute);
    this.part("evidence").replaceChildren(...(chosen.event?.evidence ?? []).map((cells) => row(cells)));
    const role = !chosen.event ? "span" : night.kinds[chosen.event.kind].breathing ? "event" : "other";
    for (const element of this.form.querySelectorAll("[data-for]")) element.hidden = element.dataset.for !== role;
    // An episode or a loss is no event to edit, but its span is worth choosing.
    for (const name of role === "other" ? ["exclude", "fit", "spectra"] : []) this.form.querySelector(`[data-do="${name}"]`).hidden = false;
    const fields = this.form.elements;
    fields.kind.hidden = role === "other";
    for (const input of this.form.querySelectorAll("input")) input.readOnly = role === "event" && !night.editable;
    fields.from.value = exactClock(night, chosen.onset_s);
    fields.namedItem("length").value = Number((chosen.end_s - chosen.onset_s).toFixed(1));
    const kind = role === "event" ? chosen.event.kind : chosen.kind;
    if (kind) fields.kind.value = kind;
  }

  showList(name = this.list ?? (this.psg.night.stored ? "indices" : "events")) {
    this.list = name;
    for (const button of this.part("lists").children) button.ariaPressed = button.dataset.listName === name;
    this.part("order").hidden = name !== "events";
    const rows = this[`${name}Rows`](this.psg.night);
    const more = rows.length > MOST_ROWS ? [heading(`And ${rows.length - MOST_ROWS} more`)] : [];
    this.part("list").replaceChildren(...(rows.length ? [...rows.slice(0, MOST_ROWS), ...more] : [row(["None."])]));
  }

  indicesRows(night) {
    const edited = night.edits.length ? [heading("Edited by a reviewer")] : [];
    const rows = night.indices.flatMap(([title, rows]) => [
      heading(title),
      ...rows.map(([name, value, remark, automatic]) => {
        const figure = make("td", { className: "figure" }, value, automatic ? make("small", {}, automatic) : "");
        return make("tr", { title: remark }, make("td", {}, name), figure);
      }),
    ]);
    return [...edited, ...rows];
  }

  eventsRows(night) {
    const byLength = this.part("order").querySelector("select").value === "length";
    const events = night.events.filter(({ kind }) => (byLength ? night.kinds[kind].breathing : kind !== "desaturation"));
    if (byLength) events.sort((a, b) => b.end_s - b.onset_s - (a.end_s - a.onset_s));
    return events.map((event) => {
      const words = night.kinds[event.kind].words + (event.faint ? ", unconfirmed" : "");
      const onclick = () => this.psg.goTo(event);
      return row([clock(night, event.onset_s), words, length(event.end_s - event.onset_s)], { className: "goes", onclick });
    });
  }

  logRows(night) {
    return night.log.map(([time_s, kind, text]) =>
      row([clock(night, time_s), `${kind}: ${text}`], { className: "goes", onclick: () => this.psg.centre(time_s) }),
    );
  }

  editsRows(night) {
    return night.edits.toReversed().map(({ group, time_s, text }) => {
      const undo = group && night.editable ? make("button", { onclick: () => this.psg.undo(group) }, "Undo") : "";
      return row([text, undo], { className: "goes", onclick: () => this.psg.centre(time_s) });
    });
  }

  async showSpectra(from_s, to_s) {
    const [from, to] = [from_s, to_s].map((time_s) => Math.round(time_s * 10) / 10);
    const answer = await this.psg.ask("span", { from, to });
    if (!answer) return;
    const files = { picture: [answer.svg, "image/svg+xml", "svg"], numbers: [JSON.stringify(answer.numbers, null, 2), "application/json", "json"] };
    for (const [part, [text, type, ending]] of Object.entries(files)) {
      URL.revokeObjectURL(this.part(part).href);
      Object.assign(this.part(part), { href: URL.createObjectURL(new Blob([text], { type })), download: `${answer.numbers.name}-span-${from}-${to}.${ending}` });
    }
    this.part("spectra").querySelector("img").src = this.part("picture").href;
    this.part("figures").replaceChildren(...answer.rows.map((cells) => row(cells)));
    setText(this.part("command"), `breathwatch analyze --from ${from} --to ${to} gives the same from the recording.`);
    this.part("spectra").showModal();
  }
}
