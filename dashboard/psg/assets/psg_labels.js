// The label beside each lane, with the buttons that set its gain.

/** @import { Psg } from "./psg.js" */
/** @import { Lane, Strip } from "./psg_types.js" */
import { make, setText } from "./dom.js";
import { layoutOf } from "./psg_layout.js";

const GAIN_STEP = 1.5;

/**
 * @param {Lane} lane
 * @param {number} gain
 */
function gainText(lane, gain) {
  if (Math.abs(gain - 1) > 0.01) return `×${Number(gain.toPrecision(2))}`;
  return lane.limits ? lane.unit : "";
}

export class Labels {
  #psg;
  /** @type {Map<string, number>} */
  #gains = new Map();
  #arrangement = "";

  /** @param {Psg} psg */
  constructor(psg) {
    this.#psg = psg;
  }

  /** @param {Lane} lane */
  gainOf(lane) {
    return this.#gains.get(lane.key) ?? 1;
  }

  /** Labels that are still right stay, so that a click on one is not lost. */
  arrange() {
    const { night, lanesCanvas } = this.#psg;
    const strips = layoutOf(night, lanesCanvas.clientHeight).lanes;
    const arrangement = JSON.stringify([strips, night.lanes.map((lane) => lane.label)]);
    if (arrangement === this.#arrangement) return;
    this.#arrangement = arrangement;
    this.#psg.part("labels").replaceChildren(...night.lanes.map((lane, at) => this.#label(lane, strips[at])));
  }

  /**
   * @param {Lane} lane
   * @param {Strip} strip
   */
  #label(lane, { top, size }) {
    const name = make("b", { title: lane.label }, lane.label);
    const less = make("button", { ariaLabel: `Less gain for ${lane.label}`, title: "Less gain" }, "−");
    const more = make("button", { ariaLabel: `More gain for ${lane.label}`, title: "More gain" }, "+");
    const shownGain = make("span", {}, gainText(lane, this.gainOf(lane)));
    /** @param {number} factor */
    const amplify = (factor) => {
      const gain = this.gainOf(lane) * factor;
      this.#gains.set(lane.key, gain);
      setText(shownGain, gainText(lane, gain));
      this.#psg.draw();
    };
    less.onclick = () => amplify(1 / GAIN_STEP);
    more.onclick = () => amplify(GAIN_STEP);
    const label = make("div", { className: "psg-label" }, name, less, more, shownGain);
    label.style.cssText = `top: ${top}px; height: ${size}px; --colour: ${lane.colour}`;
    return label;
  }
}
