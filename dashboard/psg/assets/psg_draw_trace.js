// Draws one lane's trace, with the numbers of its scale.

/** @import { Lane, Pen, Piece, Scale, Strip, Trace } from "./psg_types.js" */
import { clip, INK } from "./psg_pen.js";

/** @param {Piece[]} pieces */
function middleOf(pieces) {
  const middles = pieces.flatMap(({ low, high }) => Array.from(low, (value, at) => (value + high[at]) / 2));
  const known = Float32Array.from(middles.filter(Number.isFinite)).sort();
  if (!known.length) return 0;
  return (known[Math.floor(0.15 * known.length)] + known[Math.floor(0.85 * known.length)]) / 2;
}

/**
 * A measure's gain keeps the end of its scale that has a meaning: zero ventilation, or full saturation.
 * @param {number} low
 * @param {number} high
 */
function fixedPoint(low, high) {
  if (low === 0) return low;
  if (high === 100) return high;
  return (low + high) / 2;
}

/**
 * The values at the lane's lower and upper edge.
 * @param {Lane} lane
 * @param {Trace} trace
 * @param {number} gain
 */
function limitsOf(lane, trace, gain) {
  if (!lane.limits) {
    trace.middle ??= middleOf(trace.pieces);
    const reach = (0.8 * lane.swing) / gain;
    return { low: trace.middle - reach, high: trace.middle + reach };
  }
  const [low, high] = lane.limits;
  const fixed = fixedPoint(low, high);
  return { low: fixed + (low - fixed) / gain, high: fixed + (high - fixed) / gain };
}

/**
 * Fills each column from its low to its high, and far enough to touch the column before.
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Piece} piece
 * @param {(value: number) => number} y
 */
function drawColumns(pen, scale, { start_s, step_s, low, high }, y) {
  for (let at = 0; at < low.length; at++) {
    if (Number.isNaN(low[at])) continue;
    const joined = at === 0 || Number.isNaN(low[at - 1]) ? at : at - 1;
    const upper = y(Math.max(high[at], low[joined]));
    const lower = y(Math.min(low[at], high[joined]));
    pen.fillRect(Math.round(scale.x(start_s + at * step_s)), upper - 0.5, 1, lower - upper + 1);
  }
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {Piece} piece
 * @param {(value: number) => number} y
 */
function drawLine(pen, scale, { start_s, step_s, low, high }, y) {
  pen.beginPath();
  for (let at = 0; at < low.length; at++) {
    if (Number.isNaN(low[at])) continue;
    const x = scale.x(start_s + at * step_s);
    if (at === 0 || Number.isNaN(low[at - 1])) pen.moveTo(x, y(low[at]));
    else pen.lineTo(x, y(low[at]));
    if (high[at] !== low[at]) pen.lineTo(x, y(high[at]));
  }
  pen.stroke();
}

/** @param {number} value */
function threeDigits(value) {
  return String(Number(value.toPrecision(3)));
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {string} text
 * @param {number} y
 */
function drawScaleText(pen, scale, text, y) {
  pen.fillStyle = INK.behindText;
  pen.fillRect(scale.left, y - 6, pen.measureText(text).width + 5, 12);
  pen.fillStyle = INK.muted;
  pen.fillText(text, scale.left + 2, y);
}

/**
 * @param {Pen} pen
 * @param {Scale} scale
 * @param {{ lane: Lane, trace: Trace, gain: number }} content
 * @param {Strip} strip
 */
export function drawTrace(pen, scale, { lane, trace, gain }, strip) {
  const { top, size } = strip;
  const { low, high } = limitsOf(lane, trace, gain);
  /** @param {number} value */
  const y = (value) => top + size - 3 - ((value - low) / (high - low)) * (size - 6);
  pen.save();
  clip(pen, scale, strip);
  pen.fillStyle = INK.grid;
  pen.fillRect(scale.left, top, scale.pixels, 1);
  pen.strokeStyle = lane.colour;
  pen.fillStyle = lane.colour;
  pen.lineWidth = 1;
  pen.lineJoin = "bevel";
  for (const piece of trace.pieces) {
    // Peaks are filled column by column, which is far quicker than one long zigzag.
    const stepPixels = scale.x(scale.from_s + piece.step_s) - scale.left;
    if (stepPixels <= 1.01) drawColumns(pen, scale, piece, y);
    else drawLine(pen, scale, piece, y);
  }
  if (lane.limits) {
    drawScaleText(pen, scale, threeDigits(high), top + 9);
    drawScaleText(pen, scale, threeDigits(low), top + size - 7);
  } else if (lane.unit) {
    drawScaleText(pen, scale, `↕ ${threeDigits(high - low)} ${lane.unit}`, top + 9);
  }
  pen.restore();
}
