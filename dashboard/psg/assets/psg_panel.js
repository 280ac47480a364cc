// The panel that describes what is chosen, and its form.

/** @import { Psg } from "./psg.js" */
/** @import { Chosen } from "./psg_types.js" */
import { find, findAll, make, makeRow, setText } from "./dom.js";
import { clock, decimalText, exactClock, lengthText, parseTime } from "./psg_times.js";

// An episode or a loss is no event to edit, but its span is worth choosing.
const ACTIONS_ON_OTHER_EVENTS = ["exclude", "fit", "spectra"];

export class Panel {
  #psg;
  #form;
  #fromField;
  #lengthField;
  #kindMenu;

  /** @param {Psg} psg */
  constructor(psg) {
    this.#psg = psg;
    this.#form = psg.part("form");
    this.#fromField = find(this.#form, "[name=from]", HTMLInputElement);
    this.#lengthField = find(this.#form, "[name=length]", HTMLInputElement);
    this.#kindMenu = find(this.#form, "[name=kind]", HTMLSelectElement);
    this.#fromField.onchange = () => this.takeTyped();
    this.#lengthField.onchange = () => this.takeTyped();
    this.#form.onsubmit = (event) => {
      event.preventDefault();
      const chosen = this.takeTyped();
      if (chosen) psg.editor.changeChosenEvent();
    };
  }

  /** The kind of event that the form names. */
  get kind() {
    return this.#kindMenu.value;
  }

  /** Moves what is chosen to the typed times and gives it, or gives null if they are no span of the night. */
  takeTyped() {
    const psg = this.#psg;
    const { night, chosen } = psg;
    if (!chosen) return null;
    const onset_s = parseTime(night, this.#fromField.value, chosen.onset_s);
    const length_s = Number(this.#lengthField.value);
    const usable = onset_s >= 0 && onset_s < night.duration_s && length_s > 0;
    if (usable) {
      chosen.onset_s = onset_s;
      chosen.end_s = Math.min(night.duration_s, onset_s + length_s);
    } else {
      const times = `${clock(night, 0)} to ${clock(night, night.duration_s)}`;
      psg.say(`Give a time from ${times}, and a length.`, { fault: true });
    }
    this.#showTitle(chosen);
    psg.draw();
    return usable ? chosen : null;
  }

  showNight() {
    if (this.#kindMenu.options.length) return;
    for (const [kind, { words, breathing }] of Object.entries(this.#psg.night.kinds)) {
      if (breathing) this.#kindMenu.append(make("option", { value: kind }, words));
    }
    this.#kindMenu.value = "hypopnea";
  }

  showChosen() {
    const psg = this.#psg;
    const { chosen } = psg;
    psg.part("hint").hidden = Boolean(chosen);
    psg.part("chosen").hidden = !chosen;
    if (!chosen) return;
    this.#showTitle(chosen);
    setText(psg.part("dispute"), chosen.dispute);
    const evidence = chosen.event?.evidence ?? [];
    psg.part("evidence").replaceChildren(...evidence.map((cells) => makeRow(cells)));
    this.#showForm(chosen);
  }

  /** @param {Chosen} chosen */
  #showTitle({ onset_s, end_s, event }) {
    const name = event ? this.#psg.night.kinds[event.kind].words : "Span";
    setText(this.#psg.part("title"), `${name}, ${lengthText(end_s - onset_s)}`);
  }

  /**
   * What the form is about, as the `data-for` of its buttons names it.
   * @param {Chosen} chosen
   */
  #subjectOf({ event }) {
    if (!event) return "span";
    return this.#psg.isBreathing(event) ? "event" : "other";
  }

  /** @param {Chosen} chosen */
  #showForm(chosen) {
    const { night } = this.#psg;
    const subject = this.#subjectOf(chosen);
    for (const button of findAll(this.#form, "[data-for]")) button.hidden = button.dataset.for !== subject;
    if (subject === "other") {
      for (const action of ACTIONS_ON_OTHER_EVENTS) find(this.#form, `[data-do="${action}"]`).hidden = false;
    }
    this.#kindMenu.hidden = subject === "other";
    const readOnly = subject === "event" && !night.editable;
    this.#fromField.readOnly = readOnly;
    this.#lengthField.readOnly = readOnly;
    this.#fromField.value = exactClock(night, chosen.onset_s);
    this.#lengthField.value = decimalText(chosen.end_s - chosen.onset_s);
    const kind = subject === "event" ? chosen.event?.kind : chosen.kind;
    if (kind) this.#kindMenu.value = kind;
  }
}
