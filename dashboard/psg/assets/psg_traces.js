// The traces of the part in view, fetched as the view moves.

/** @import { Psg } from "./psg.js" */
/** @import { Lane, PackedPiece, Piece, Trace } from "./psg_types.js" */
import { scaleOf } from "./psg_layout.js";

/** @param {string} base64 */
function floatsOf(base64) {
  const bytes = Uint8Array.from(atob(base64), (letter) => letter.charCodeAt(0));
  return new Float32Array(bytes.buffer);
}

/**
 * @param {PackedPiece} piece
 * @returns {Piece}
 */
function unpacked({ start_s, step_s, low, high }) {
  return { start_s, step_s, low: floatsOf(low), high: floatsOf(high) };
}

export class Traces {
  /** From, to and columns of the traces that are here, with spaces between them. */
  fetched = "";
  #psg;
  /** @type {Map<string, Trace>} */
  #byLane = new Map();
  #fetching = false;

  /** @param {Psg} psg */
  constructor(psg) {
    this.#psg = psg;
  }

  /**
   * @param {Lane} lane
   * @returns {Trace}
   */
  of(lane) {
    return this.#byLane.get(lane.key) ?? { pieces: [] };
  }

  /** Whether the traces are those of the part in view. */
  get current() {
    return this.fetched.startsWith(`${this.#psg.from_s} ${this.#psg.to_s} `);
  }

  /** One request at a time, for the newest view. */
  async update() {
    const { server, lanesCanvas, from_s, to_s, width_s } = this.#psg;
    const columns = Math.round(scaleOf(lanesCanvas, from_s, width_s).pixels);
    const wanted = `${from_s} ${to_s} ${columns}`;
    if (this.#fetching || wanted === this.fetched) return;
    this.#fetching = true;
    const answer = await server.traces(from_s, to_s, columns);
    this.#fetching = false;
    this.#byLane.clear();
    for (const [key, pieces] of Object.entries(answer ?? {})) {
      this.#byLane.set(key, { pieces: pieces.map(unpacked) });
    }
    this.fetched = answer ? wanted : "";
    this.#psg.draw();
    if (answer) this.update();
  }
}
