// Saves and undoes a reviewer's edits.

/** @import { Psg } from "./psg.js" */
/** @import { Chosen, Edit, NightEvent, Stretch } from "./psg_types.js" */
import { toHundredths } from "./psg_times.js";

const SAME_BOUNDS_S = 0.16; // The form rounds an event's onset and length to tenths.

/** @param {Stretch} span */
function boundsOf({ onset_s, end_s }) {
  return { onset_s: toHundredths(onset_s), duration_s: toHundredths(end_s - onset_s) };
}

/**
 * @param {NightEvent} event
 * @returns {Edit}
 */
function removalOf({ kind, onset_s, end_s }) {
  return { action: "remove", kind, onset_s, duration_s: end_s - onset_s };
}

export class Editor {
  #psg;
  /**
   * This tab's edits, so that undo does not take another's.
   * @type {string[]}
   */
  #ownGroups = [];
  /**
   * Edits on their way, so that a double click saves once.
   * @type {Set<string>}
   */
  #saving = new Set();

  /** @param {Psg} psg */
  constructor(psg) {
    this.#psg = psg;
  }

  /** @param {Chosen} chosen */
  add(chosen) {
    this.#save("Added", [this.#additionOf(chosen)]);
  }

  /** @param {Chosen} chosen */
  exclude(chosen) {
    this.#save("Excluded", [{ action: "exclude", ...boundsOf(chosen) }]);
  }

  removeChosenEvent() {
    const event = this.#psg.chosen?.event;
    if (event && this.#psg.isBreathing(event)) this.#save("Removed", [removalOf(event)]);
  }

  /** Saves the chosen event, if there is one, with its new kind and bounds. */
  changeChosenEvent() {
    const { chosen, panel } = this.#psg;
    if (!chosen?.event) return;
    const { event } = chosen;
    const moved_s = Math.abs(chosen.onset_s - event.onset_s) + Math.abs(chosen.end_s - event.end_s);
    if (event.kind === panel.kind && moved_s < SAME_BOUNDS_S) {
      this.#psg.say("Nothing to save: change the kind or the times first.");
    } else if (this.#psg.isBreathing(event)) {
      this.#save("Changed", [removalOf(event), this.#additionOf(chosen)]);
    }
  }

  /** @param {string} [group] If left out, this tab's last edit, or else the night's. */
  undo(group) {
    const psg = this.#psg;
    psg.inTurn(async () => {
      const { edits } = psg.night;
      const last = edits.at(-1);
      if (!last) return;
      const ownLast = this.#ownGroups.findLast((own) => edits.some((edit) => edit.group === own));
      const undone = group ?? ownLast ?? last.group;
      const { text } = edits.findLast((edit) => edit.group === undone) ?? last;
      const answer = await psg.server.undo(undone);
      if (!answer) return;
      await psg.refresh();
      psg.say(`Undone: ${text}.`);
    });
  }

  /**
   * @param {Chosen} chosen
   * @returns {Edit}
   */
  #additionOf(chosen) {
    return { action: "add", kind: this.#psg.panel.kind, ...boundsOf(chosen) };
  }

  /**
   * @param {string} done The word that says afterwards what was done.
   * @param {Edit[]} edits
   */
  #save(done, edits) {
    const psg = this.#psg;
    const { night, chosen } = psg;
    if (!night.editable) {
      psg.say(night.refusal || "Edit the night afterwards, with breathwatch review.", { fault: true });
      return;
    }
    const gesture = JSON.stringify(edits);
    if (this.#saving.has(gesture)) return;
    this.#saving.add(gesture);
    psg.inTurn(async () => {
      const answer = await psg.server.save(edits);
      try {
        await psg.refresh();
      } finally {
        this.#saving.delete(gesture);
      }
      if (!answer) return;
      if (answer.group) this.#ownGroups.push(answer.group);
      const movedOn = psg.lastChosen !== chosen;
      if (!movedOn) psg.chooseEvent(this.#addedEvent(edits));
      psg.say(`${done} and saved. U undoes it.`);
    });
  }

  /** @param {Edit[]} edits */
  #addedEvent(edits) {
    const last = edits.at(-1);
    if (last?.action !== "add") return undefined;
    return this.#psg.findEvent(last.kind, last.onset_s);
  }
}
