// The PSG view of a night, stored or live: the night, where the view looks, and what is chosen.

/** @import { Chosen, Night, NightEvent, Stretch } from "./psg_types.js" */
import { find, setText } from "./dom.js";
import { Bar, WIDTHS_S } from "./psg_bar.js";
import { drawLanes } from "./psg_draw_lanes.js";
import { drawOverview } from "./psg_draw_overview.js";
import { Editor } from "./psg_editor.js";
import { connectInput } from "./psg_input.js";
import { Labels } from "./psg_labels.js";
import { Lists } from "./psg_lists.js";
import { Panel } from "./psg_panel.js";
import { Server } from "./psg_server.js";
import { toHundredths } from "./psg_times.js";
import { Traces } from "./psg_traces.js";

const LEAST_WIDTH_S = WIDTHS_S[0];
const FIRST_WIDTH_S = 300;
const BREATHS_WIDTH_S = 600; // In a wider view, single breaths cannot be seen.
const POLL_MS = 2000;
const SAID_MS = 5000;
const ADDRESS_MS = 150; // Browsers limit how often the address may change.

/**
 * @param {NightEvent} event
 * @returns {Chosen}
 */
function choiceOf(event) {
  return { onset_s: event.onset_s, end_s: event.end_s, event };
}

export class Psg {
  shown = false;
  from_s = 0;
  width_s = FIRST_WIDTH_S;
  atEnd = false;
  /** @type {Chosen | null} */
  chosen = null;
  /**
   * Stays when nothing is chosen any more.
   * @type {Chosen | null}
   */
  lastChosen = null;
  /**
   * What a drag over the overview has covered so far.
   * @type {Stretch | null}
   */
  swept = null;
  /** @type {Night | null} */
  #night = null;
  /** The width that was asked for, which a young night does not fill yet. */
  #wantedWidth_s = FIRST_WIDTH_S;
  #placed = false;
  #drawRequested = false;
  #lastTurn = Promise.resolve();
  #timers = { poll: 0, said: 0, address: 0 };
  #onNight;
  #bar;
  #lists;

  /**
   * @param {HTMLElement} root The element of psg.html.
   * @param {string} query Names the night to the server.
   * @param {(night: Night) => void} [onNight] Hears of each new revision of the night.
   */
  constructor(root, query, onNight) {
    this.root = root;
    this.#onNight = onNight;
    this.lanesCanvas = this.part("lanes", HTMLCanvasElement);
    this.overviewCanvas = this.part("overview", HTMLCanvasElement);
    this.server = new Server(query, (text) => this.#sayServerFault(text));
    this.traces = new Traces(this);
    this.labels = new Labels(this);
    this.editor = new Editor(this);
    this.panel = new Panel(this);
    this.#bar = new Bar(this);
    this.#lists = new Lists(this);
    const resizes = new ResizeObserver(() => {
      if (this.hasNight && this.shown) this.#arrange();
    });
    resizes.observe(this.lanesCanvas);
    addEventListener("hashchange", ({ newURL }) => {
      if (this.hasNight) this.#followAddress(new URL(newURL).hash);
    });
  }

  get hasNight() {
    return this.#night !== null;
  }

  /** The view takes no input and draws nothing until it has a night. */
  get night() {
    if (!this.#night) throw new Error("The night has not been read yet.");
    return this.#night;
  }

  get to_s() {
    return this.from_s + this.width_s;
  }

  /**
   * @template {Element} [T=HTMLElement]
   * @param {string} name The element's `data-part`.
   * @param {new () => T} [type]
   * @returns {NoInfer<T>}
   */
  part(name, type) {
    return find(this.root, `[data-part="${name}"]`, type);
  }

  /** @param {NightEvent} event */
  isBreathing(event) {
    return this.night.kinds[event.kind].breathing;
  }

  /**
   * @param {string} kind
   * @param {number} onset_s
   */
  findEvent(kind, onset_s) {
    return this.night.events.find((event) => event.kind === kind && event.onset_s === onset_s);
  }

  /** @param {Stretch} stretch */
  inView({ onset_s, end_s }) {
    return end_s > this.from_s && onset_s < this.to_s;
  }

  /** @param {number | null} time_s The time to centre on, if any. */
  async show(time_s = null) {
    this.shown = true;
    await this.#poll();
    if (this.hasNight && time_s !== null) this.centre(time_s);
  }

  hide() {
    this.shown = false;
    clearTimeout(this.#timers.poll);
    clearTimeout(this.#timers.address);
    if (this.hasNight) history.replaceState(null, "", location.pathname + location.search);
  }

  /** @param {string} text */
  say(text, { fault = false } = {}) {
    const said = this.part("said");
    setText(said, text);
    said.hidden = false;
    said.classList.toggle("fault", fault);
    clearTimeout(this.#timers.said);
    this.#timers.said = setTimeout(() => {
      said.hidden = true;
    }, SAID_MS);
  }

  /** @param {string} text */
  #sayServerFault(text) {
    this.say(text, { fault: true });
    if (!this.hasNight) setText(this.part("waiting"), text);
  }

  /**
   * Polls, edits and undos take turns, so that each starts from the night as the one before left it.
   * @param {() => Promise<void>} work
   */
  inTurn(work) {
    this.#lastTurn = this.#lastTurn.then(work).catch(reportError);
    return this.#lastTurn;
  }

  async #poll() {
    clearTimeout(this.#timers.poll);
    if (!document.hidden || !this.hasNight) await this.inTurn(() => this.refresh());
    clearTimeout(this.#timers.poll);
    if (this.shown) this.#timers.poll = setTimeout(() => this.#poll(), POLL_MS);
  }

  /** Reads the night again, and shows it if it has changed. To be called only in a turn. */
  async refresh() {
    const night = await this.server.night(this.#night?.revision ?? "");
    if (!night || !("lanes" in night)) return;
    if (!night.duration_s) {
      setText(this.part("waiting"), "No samples yet.");
      return;
    }
    const before = this.#night;
    this.#night = night;
    if (!before) connectInput(this);
    this.#showNight();
    if (before) this.#keepUp(before);
    else this.#moveToFirstPlace();
  }

  #showNight() {
    const { night } = this;
    this.part("waiting").hidden = true;
    this.root.toggleAttribute("data-editable", night.editable);
    this.root.toggleAttribute("data-stored", night.stored);
    this.part("refusal").hidden = !night.refusal && !night.doubts.length;
    setText(this.part("refusal"), [night.refusal, ...night.doubts].join(" "));
    this.#onNight?.(night);
    this.#bar.showNight();
    this.panel.showNight();
    this.#lists.showNight();
    const event = this.chosen?.event;
    if (event && !this.findEvent(event.kind, event.onset_s)) this.choose(null);
    this.#arrange();
  }

  #moveToFirstPlace() {
    if (location.hash) this.#followAddress(location.hash);
    else if (this.night.stored) this.move(0, FIRST_WIDTH_S);
    else this.move(Infinity, FIRST_WIDTH_S);
  }

  /**
   * On its newest page, a live night keeps up with its samples. So does one that has begun anew.
   * @param {Night} before
   */
  #keepUp(before) {
    const { stored, duration_s } = this.night;
    if (stored) return;
    const following = this.atEnd || duration_s < before.duration_s;
    const behind_s = Math.abs(duration_s - this.from_s - this.width_s);
    if (following && behind_s > this.width_s / 500) this.move(Infinity, this.#wantedWidth_s);
  }

  /** @param {string} hash */
  #followAddress(hash) {
    const place = new URLSearchParams(hash.slice(1));
    this.move(Number(place.get("from")) || 0, Number(place.get("for")) || FIRST_WIDTH_S);
  }

  #writeAddressSoon() {
    const address = `#from=${toHundredths(this.from_s)}&for=${toHundredths(this.width_s)}`;
    clearTimeout(this.#timers.address);
    this.#timers.address = setTimeout(() => {
      if (this.shown) history.replaceState(null, "", address);
    }, ADDRESS_MS);
  }

  #arrange() {
    this.labels.arrange();
    this.draw();
    if (this.#placed) this.traces.update();
  }

  /** Draws at the browser's next frame, once however often it is asked. */
  draw() {
    if (this.#drawRequested) return;
    this.#drawRequested = true;
    requestAnimationFrame(() => {
      this.#drawRequested = false;
      drawLanes(this);
      drawOverview(this);
      this.root.dataset.drawn = this.traces.fetched;
      this.root.ariaBusy = String(!this.traces.current);
    });
  }

  /**
   * Shows what is asked for, as nearly as the night allows.
   * @param {number} from_s
   */
  move(from_s, width_s = this.width_s) {
    const { duration_s } = this.night;
    this.#wantedWidth_s = Math.max(LEAST_WIDTH_S, width_s);
    this.width_s = Math.min(this.#wantedWidth_s, duration_s);
    this.from_s = Math.max(0, Math.min(from_s, duration_s - this.width_s));
    this.#placed = true;
    this.atEnd = this.to_s >= duration_s - 0.01;
    this.root.ariaBusy = "true";
    this.#bar.showPlace();
    this.#writeAddressSoon();
    this.draw();
    this.traces.update();
  }

  /**
   * @param {number} width_s
   * @param {number} about_s The time that keeps its place on the screen.
   */
  zoom(width_s, about_s = this.#focus()) {
    const new_s = Math.min(Math.max(LEAST_WIDTH_S, width_s), this.night.duration_s);
    this.move(about_s - ((about_s - this.from_s) * new_s) / this.width_s, new_s);
  }

  /** @param {number} time_s */
  centre(time_s, width_s = this.width_s) {
    this.move(time_s - width_s / 2, width_s);
  }

  /** The middle of what is chosen if that is in view, or else the middle of the view. */
  #focus() {
    if (this.chosen) {
      const middle_s = (this.chosen.onset_s + this.chosen.end_s) / 2;
      if (this.from_s < middle_s && middle_s < this.to_s) return middle_s;
    }
    return this.from_s + this.width_s / 2;
  }

  /** @param {Chosen | null} chosen */
  choose(chosen) {
    this.chosen = chosen;
    if (chosen) this.lastChosen = chosen;
    this.panel.showChosen();
    this.draw();
  }

  /** @param {NightEvent | undefined} event Without one, nothing is chosen. */
  chooseEvent(event) {
    if (event) this.choose(choiceOf(event));
    else this.choose(null);
  }

  /**
   * Chooses a span, and shows it close enough to see its breaths.
   * @param {Chosen} chosen
   */
  goTo(chosen) {
    const { onset_s, end_s } = chosen;
    const width_s = Math.max(Math.min(this.width_s, BREATHS_WIDTH_S), 1.2 * (end_s - onset_s));
    this.choose(chosen);
    this.centre((onset_s + end_s) / 2, width_s);
  }

  /** @param {NightEvent} event */
  goToEvent(event) {
    this.goTo(choiceOf(event));
  }
}
