// The PSG view's talk with its server.

/** @import { Answers, Edit, Refusal } from "./psg_types.js" */

const NO_ANSWER = "The server does not answer, so nothing was read or saved.";

/**
 * @param {object} answer
 * @returns {answer is Refusal}
 */
function isRefusal(answer) {
  return "error" in answer;
}

/** Each request gives null after it has told `onFault` what went wrong. */
export class Server {
  #query;
  #onFault;

  /**
   * @param {string} query Names the night.
   * @param {(text: string) => void} onFault
   */
  constructor(query, onFault) {
    this.#query = query;
    this.#onFault = onFault;
  }

  /** @param {string} knownRevision */
  night(knownRevision) {
    return this.#ask("night", { known: knownRevision });
  }

  /**
   * @param {number} from_s
   * @param {number} to_s
   * @param {number} columns
   */
  traces(from_s, to_s, columns) {
    return this.#ask("traces", { from: String(from_s), to: String(to_s), columns: String(columns) });
  }

  /**
   * @param {number} from_s
   * @param {number} to_s
   */
  spectra(from_s, to_s) {
    return this.#ask("span", { from: String(from_s), to: String(to_s) });
  }

  /** @param {Edit[]} edits One gesture. */
  save(edits) {
    return this.#ask("edits", {}, { method: "POST", body: JSON.stringify({ edits }) });
  }

  /** @param {string | null} group Null for the last edit, if that has no group. */
  undo(group) {
    return this.#ask("edits", {}, { method: "POST", body: JSON.stringify({ undo: group }) });
  }

  /**
   * @template {keyof Answers} Route
   * @param {Route} route
   * @param {Record<string, string>} parameters
   * @param {RequestInit} [request]
   * @returns {Promise<Answers[Route] | null>}
   */
  async #ask(route, parameters, request) {
    /** @type {Answers[Route] | Refusal} */
    let answer;
    try {
      const response = await fetch(
        `api/psg/${route}?${this.#query}&${new URLSearchParams(parameters)}`,
        request,
      );
      if (response.ok) answer = await response.json();
      else answer = { error: `The server refused (${response.status}): reload the page.` };
    } catch {
      answer = { error: NO_ANSWER };
    }
    if (!isRefusal(answer)) return answer;
    this.#onFault(answer.error);
    return null;
  }
}
