// The PSG view of a night, stored or live: where it looks, what is chosen, and its talk with the server.

import { make, setText } from "./dom.js";
import { clock, drawLanes, drawOverview, layoutOf, scaleOf } from "./psg_draw.js";
import { connectInput } from "./psg_input.js";
import { length, Panel } from "./psg_panel.js";

const WIDTHS_S = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400];
const FIRST_WIDTH_S = 300;
const POLL_MS = 2000;
const SAID_MS = 5000;
const ADDRESS_MS = 150; // Browsers limit how often the address may change.
const GAIN_STEP = 1.5;
const NO_ANSWER = "The server does not answer, so nothing was read or saved.";

const floats = (text) => new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
const rounded = (time_s) => Math.round(time_s * 100) / 100;
const spanOf = ({ onset_s, end_s }) => ({ onset_s: rounded(onset_s), duration_s: rounded(end_s - onset_s) });

export class Psg {
  night = null;
  chosen = null; // A span, perhaps with its event.
  traces = {};
  gains = {};
  from_s = 0;
  width_s = FIRST_WIDTH_S;
  shown = false;
  #groups = []; // This tab's edits, so that undo does not take another's.
  #saving = new Set(); // Edits on their way, so that a double click saves once.
  #turn = Promise.resolve();
  #fetching = false;
  #fetched = "";
  #timers = {};

  constructor(root, query, onNight = () => {}) {
    Object.assign(this, { root, query, onNight });
    this.part = (name) => root.querySelector(`[data-part="${name}"]`);
    this.panel = new Panel(this);
    this.part("width").onchange = ({ target }) => {
      this.zoom(Number(target.value));
      target.blur();
    };
    new ResizeObserver(() => this.night && this.shown && this.#arrange()).observe(this.part("lanes"));
    addEventListener("hashchange", ({ newURL }) => this.night && this.#followAddress(new URL(newURL)));
  }

  // On its newest page, a live night keeps up with its samples.
  async show(time_s = null) {
    this.shown = true;
    await this.#poll();
    if (this.night && time_s !== null) this.centre(time_s);
  }

  hide() {
    this.shown = false;
    clearTimeout(this.#timers.poll);
    clearTimeout(this.#timers.address);
    if (this.night) history.replaceState(null, "", location.pathname + location.search);
  }

  say(text, fault = false) {
    const said = this.part("said");
    setText(said, text);
    said.hidden = false;
    said.classList.toggle("fault", fault);
    clearTimeout(this.#timers.said);
    this.#timers.said = setTimeout(() => (said.hidden = true), SAID_MS);
  }

  // Gives null after saying what went wrong.
  async ask(route, parameters = {}, body = null) {
    let answer = { error: NO_ANSWER };
    try {
      const address = `api/psg/${route}?${this.query}&${new URLSearchParams(parameters)}`;
      const response = await fetch(address, body && { method: "POST", body: JSON.stringify(body) });
      answer = response.ok ? await response.json() : { error: `The server refused (${response.status}): reload the page.` };
    } catch {
      // The answer stays as it is.
    }
    if (!answer.error) return answer;
    this.say(answer.error, true);
    if (!this.night) setText(this.part("waiting"), answer.error);
    return null;
  }

  // Polls, edits and undos take turns, so that each starts from the night as the one before left it.
  #inTurn(work) {
    return (this.#turn = this.#turn.then(work).catch(reportError));
  }

  async #poll() {
    clearTimeout(this.#timers.poll);
    if (!document.hidden || !this.night) await this.#inTurn(() => this.#refresh());
    clearTimeout(this.#timers.poll);
    if (this.shown) this.#timers.poll = setTimeout(() => this.#poll(), POLL_MS);
  }

  async #refresh() {
    const night = await this.ask("night", { known: this.night?.revision ?? "" });
    if (!night?.lanes) return;
    const before = this.night;
    const atEnd = !night.stored && (!before || this.atEnd || night.duration_s < before.duration_s);
    if (!night.duration_s) return setText(this.part("waiting"), "No samples yet.");
    this.night = night;
    if (!before) connectInput(this);
    this.part("waiting").hidden = true;
    this.root.toggleAttribute("data-editable", night.editable);
    this.root.toggleAttribute("data-stored", night.stored);
    this.root.querySelector("[data-do=disagreement]").hidden = !night.scored.length;
    Object.assign(this.root.querySelector("[data-do=undo]"), { hidden: !night.editable, disabled: !night.edits.length });
    this.part("refusal").hidden = !night.refusal && !night.doubts.length;
    setText(this.part("refusal"), [night.refusal, ...night.doubts].join(" "));
    this.onNight(night);
    this.panel.showNight();
    const event = this.chosen?.event;
    if (event && !night.events.some((each) => each.kind === event.kind && each.onset_s === event.onset_s)) this.choose(null);
    this.#arrange();
    if (!before && location.hash) this.#followAddress(location);
    else if (!before) this.move(atEnd ? Infinity : 0, FIRST_WIDTH_S);
    else if (atEnd && Math.abs(night.duration_s - this.from_s - this.width_s) > this.width_s / 500) {
      this.move(Infinity, this.wanted_s);
    }
  }

  #followAddress({ hash }) {
    const place = new URLSearchParams(hash.slice(1));
    this.move(Number(place.get("from")) || 0, Number(place.get("for")) || FIRST_WIDTH_S);
  }

  // Puts each lane's label and gain beside it.
  #arrange() {
    const { lanes } = layoutOf(this.night, this.part("lanes").clientHeight);
    const plan = JSON.stringify([lanes, this.night.lanes.map((lane) => lane.label)]);
    if (plan !== this.plan) this.part("labels").replaceChildren(...this.night.lanes.map((lane, at) => this.#label(lane, lanes[at])));
    this.plan = plan;
    this.draw();
    this.#fetchTraces();
  }

  #label({ key, label, colour, unit, limits }, { top, size }) {
    const gain = make("span");
    const turn = (by) => {
      this.gains[key] = (this.gains[key] ?? 1) * by;
      setText(gain, Math.abs(this.gains[key] - 1) > 0.01 ? `×${Number(this.gains[key].toPrecision(2))}` : limits ? unit : "");
      this.draw();
    };
    const buttons = [["−", "Less", 1 / GAIN_STEP], ["+", "More", GAIN_STEP]].map(([sign, words, by]) =>
      make("button", { ariaLabel: `${words} gain for ${label}`, title: `${words} gain`, onclick: () => turn(by) }, sign),
    );
    turn(1);
    const element = make("div", { className: "psg-label" }, make("b", { title: label }, label), ...buttons, gain);
    element.style.cssText = `top: ${top}px; height: ${size}px; --colour: ${colour}`;
    return element;
  }

  draw() {
    this.frame ||= requestAnimationFrame(() => {
      this.frame = 0;
      drawLanes(this.part("lanes"), this);
      drawOverview(this.part("overview"), this);
      this.root.dataset.drawn = this.#fetched; // From, to and columns of the traces on the screen.
      this.root.ariaBusy = !this.#fetched.startsWith(`${this.from_s} ${this.from_s + this.width_s} `);
    });
  }

  // One request at a time, for the newest view.
  async #fetchTraces() {
    const columns = Math.round(scaleOf(this.part("lanes"), 0, 1).pixels);
    const view = { from: this.from_s, to: this.from_s + this.width_s, columns };
    const wanted = Object.values(view).join(" ");
    if (this.#fetching || wanted === this.#fetched || !this.placed) return;
    this.#fetching = true;
    const lanes = await this.ask("traces", view);
    this.#fetching = false;
    const unpacked = (piece) => ({ ...piece, low: floats(piece.low), high: floats(piece.high) });
    this.traces = Object.fromEntries(Object.entries(lanes ?? {}).map(([key, pieces]) => [key, pieces.map(unpacked)]));
    this.#fetched = lanes ? wanted : "";
    this.draw();
    if (lanes) this.#fetchTraces();
  }

  move(from_s, width_s = this.width_s) {
    const { night } = this;
    this.wanted_s = Math.max(WIDTHS_S[0], width_s);
    this.width_s = Math.min(this.wanted_s, night.duration_s);
    this.from_s = Math.max(0, Math.min(from_s, night.duration_s - this.width_s));
    this.placed = true;
    this.atEnd = this.from_s + this.width_s >= night.duration_s - 0.01;
    this.root.ariaBusy = true;
    const pace = night.stored ? "" : this.atEnd ? ", following" : ", standing still";
    setText(this.part("place"), `${clock(night, this.from_s)} to ${clock(night, this.from_s + this.width_s)}${pace}`);
    this.root.querySelector("[data-do=last]").hidden = night.stored || this.atEnd;
    const widths = [...new Set([...WIDTHS_S.filter((each) => each < night.duration_s), this.width_s, night.duration_s])];
    const option = (value) => make("option", { value, selected: value === this.width_s }, value === night.duration_s ? "Whole night" : length(value));
    if (document.activeElement !== this.part("width")) this.part("width").replaceChildren(...widths.sort((a, b) => a - b).map(option));
    clearTimeout(this.#timers.address);
    const address = `#from=${rounded(this.from_s)}&for=${rounded(this.width_s)}`;
    this.#timers.address = setTimeout(() => this.shown && history.replaceState(null, "", address), ADDRESS_MS);
    this.draw();
    this.#fetchTraces();
  }

  zoom(width_s, about_s = this.#focus()) {
    const new_s = Math.min(Math.max(WIDTHS_S[0], width_s), this.night.duration_s);
    this.move(about_s - ((about_s - this.from_s) * new_s) / this.width_s, new_s);
  }

  centre(time_s, width_s = this.width_s) {
    this.move(time_s - width_s / 2, width_s);
  }

  #inView({ onset_s, end_s }) {
    return end_s > this.from_s && onset_s < this.from_s + this.width_s;
  }

  #focus() {
    const middle_s = this.chosen && (this.chosen.onset_s + this.chosen.end_s) / 2;
    return this.chosen && this.#inView({ onset_s: middle_s, end_s: middle_s }) ? middle_s : this.from_s + this.width_s / 2;
  }

  choose(chosen) {
    this.chosen = chosen;
    this.latest = chosen ?? this.latest;
    this.panel.showChosen();
    this.draw();
  }

  // Chooses an event or a span, and shows it close enough to see its breaths.
  goTo(target, more = {}) {
    const { onset_s, end_s } = target;
    this.choose({ onset_s, end_s, event: target.evidence ? target : null, ...more });
    this.centre((onset_s + end_s) / 2, Math.max(Math.min(this.width_s, 600), 1.2 * (end_s - onset_s)));
  }

  // From what was chosen last if that is in view, or else from the view's near edge.
  #step(items, backwards, what) {
    const here = this.latest && this.#inView(this.latest);
    const now_s = here ? this.latest.onset_s : backwards ? this.from_s + this.width_s : this.from_s - 0.01;
    const found = backwards ? items.findLast((each) => each.onset_s < now_s) : items.find((each) => each.onset_s > now_s);
    if (!found) this.say(items.length ? `No ${backwards ? "earlier" : "later"} ${what}.` : `This night has no ${what}.`);
    return found;
  }

  #stepEvent(backwards) {
    const event = this.#step(this.night.events.filter(({ kind }) => this.night.kinds[kind].breathing), backwards, "event");
    if (event) this.goTo(event);
  }

  #stepDisagreement(backwards) {
    const { night } = this;
    const found = this.#step(night.disagreements, backwards, night.scored.length ? "disagreement" : "scoring to compare with");
    if (!found) return;
    const ours = night.events.find((event) => event.onset_s === found.onset_s && event.kind === found.ours);
    const count = `${night.disagreements.indexOf(found) + 1} of ${night.disagreements.length}`;
    this.goTo(ours ?? found, { dispute: `${found.text} (${count})`, kind: found.theirs });
  }

  act(action, shift = false) {
    const { night, chosen, from_s, width_s } = this;
    const page_s = shift ? width_s / 10 : width_s;
    const typed = () => chosen && this.panel.takeTyped();
    const actions = {
      back: () => this.move(from_s - page_s),
      forward: () => this.move(from_s + page_s),
      first: () => this.move(0),
      last: () => this.move(Infinity),
      in: () => this.zoom(WIDTHS_S.findLast((each) => each < 0.9 * width_s) ?? 0),
      out: () => this.zoom(WIDTHS_S.find((each) => each > 1.1 * width_s) ?? Infinity),
      whole: () => this.move(0, Infinity),
      fit: () => typed() && this.move(chosen.onset_s, chosen.end_s - chosen.onset_s),
      next: () => this.#stepEvent(shift),
      previous: () => this.#stepEvent(true),
      disagreement: () => this.#stepDisagreement(shift),
      nothing: () => this.choose(null),
      spectra: () => typed() && this.panel.showSpectra(chosen.onset_s, chosen.end_s),
      undo: () => this.undo(),
      remove: () => chosen?.event && night.kinds[chosen.event.kind].breathing && this.#edit("Removed", this.#removal()),
      add: () => typed() && this.#edit("Added", this.#addition()),
      exclude: () => typed() && this.#edit("Excluded", { action: "exclude", ...spanOf(chosen) }),
    };
    actions[action]();
  }

  #removal() {
    const { onset_s, end_s, kind } = this.chosen.event;
    return { action: "remove", kind, onset_s, duration_s: end_s - onset_s };
  }

  #addition() {
    return { action: "add", kind: this.panel.kind, ...spanOf(this.chosen) };
  }

  // Saves the chosen event with its new kind and bounds.
  replace() {
    const { event, onset_s, end_s } = this.chosen;
    const same = event.kind === this.panel.kind && Math.abs(onset_s - event.onset_s) + Math.abs(end_s - event.end_s) < 0.16;
    if (same) this.say("Nothing to save: change the kind or the times first.");
    else if (this.night.kinds[event.kind].breathing) this.#edit("Changed", this.#removal(), this.#addition());
  }

  #edit(done, ...edits) {
    if (!this.night.editable) return this.say(this.night.refusal || "Edit the night afterwards, with breathwatch review.", true);
    const [gesture, chosen] = [JSON.stringify(edits), this.chosen];
    if (this.#saving.has(gesture)) return;
    this.#saving.add(gesture);
    this.#inTurn(async () => {
      const answer = await this.ask("edits", {}, { edits });
      await this.#refresh().finally(() => this.#saving.delete(gesture));
      if (!answer) return;
      this.#groups.push(answer.group);
      const { action, onset_s, kind } = edits.at(-1);
      const event = action === "add" && this.night.events.find((each) => each.onset_s === onset_s && each.kind === kind);
      const movedOn = this.latest !== chosen;
      if (!movedOn) this.choose(event ? { onset_s, end_s: event.end_s, event } : null);
      this.say(`${done} and saved. U undoes it.`);
    });
  }

  // With no group given: this tab's last edit, or else the night's.
  undo(group = null) {
    this.#inTurn(async () => {
      const { edits } = this.night;
      if (!edits.length) return;
      group ??= this.#groups.findLast((own) => edits.some((edit) => edit.group === own)) ?? edits.at(-1).group;
      const { text } = edits.findLast((edit) => edit.group === group) ?? edits.at(-1);
      if (!(await this.ask("edits", {}, { undo: group }))) return;
      await this.#refresh();
      this.say(`Undone: ${text}.`);
    });
  }
}
