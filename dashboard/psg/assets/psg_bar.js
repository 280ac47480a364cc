// The bar above the traces: the place and width of the view, the buttons that suit the night, and the key.

/** @import { Psg } from "./psg.js" */
import { find, make, setText } from "./dom.js";
import { clock, lengthText } from "./psg_times.js";

/** The widths that the menu offers and that the keys step through. */
export const WIDTHS_S = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400];

export class Bar {
  #psg;
  #widthMenu;

  /** @param {Psg} psg */
  constructor(psg) {
    this.#psg = psg;
    this.#widthMenu = psg.part("width", HTMLSelectElement);
    this.#widthMenu.onchange = () => {
      psg.zoom(Number(this.#widthMenu.value));
      this.#widthMenu.blur();
    };
  }

  showNight() {
    const { night } = this.#psg;
    this.#button("disagreement").hidden = !night.scored.length;
    this.#button("undo").hidden = !night.editable;
    this.#button("undo").disabled = !night.edits.length;
    if (!this.#psg.part("key").children.length) this.#showKey();
  }

  showPlace() {
    const { night, from_s, to_s, atEnd } = this.#psg;
    let place = `${clock(night, from_s)} to ${clock(night, to_s)}`;
    if (!night.stored) place += atEnd ? ", following" : ", standing still";
    setText(this.#psg.part("place"), place);
    this.#button("last").hidden = night.stored || atEnd;
    if (document.activeElement !== this.#widthMenu) this.#showWidths();
  }

  /** @param {string} action */
  #button(action) {
    return find(this.#psg.root, `[data-do=${action}]`, HTMLButtonElement);
  }

  #showKey() {
    for (const { words, colour, breathing } of Object.values(this.#psg.night.kinds)) {
      if (!breathing) continue;
      const entry = make("span", {}, words.replace(" apnea", ""));
      entry.style.setProperty("--colour", colour);
      this.#psg.part("key").append(entry);
    }
  }

  #showWidths() {
    const { night, width_s } = this.#psg;
    const usual_s = WIDTHS_S.filter((each_s) => each_s < night.duration_s);
    const offered_s = [...new Set([...usual_s, width_s, night.duration_s])].sort((a, b) => a - b);
    const options = offered_s.map((each_s) => {
      const text = each_s === night.duration_s ? "Whole night" : lengthText(each_s);
      return make("option", { value: String(each_s), selected: each_s === width_s }, text);
    });
    this.#widthMenu.replaceChildren(...options);
  }
}
