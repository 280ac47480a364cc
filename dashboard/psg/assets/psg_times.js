// Times and lengths as the PSG view writes and reads them.

/** @import { Night } from "./psg_types.js" */

const DAY_S = 86400;

/** @param {number} time_s */
export function toHundredths(time_s) {
  return Math.round(time_s * 100) / 100;
}

/**
 * With at most one decimal.
 * @param {number} value
 */
export function decimalText(value) {
  return String(Number(value.toFixed(1)));
}

/** @param {number} length_s */
export function lengthText(length_s) {
  if (length_s < 120) return `${decimalText(length_s)} s`;
  if (length_s < 7200) return `${decimalText(length_s / 60)} min`;
  return `${decimalText(length_s / 3600)} h`;
}

/**
 * A time of day.
 * @param {Night} night
 * @param {number} time_s
 */
export function clock(night, time_s, { seconds = true } = {}) {
  const ofDay_s = Math.floor(night.clock_s + time_s + 1e-6) % DAY_S;
  const parts = [ofDay_s / 3600, (ofDay_s / 60) % 60];
  if (seconds) parts.push(ofDay_s % 60);
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}

/**
 * A time of day, to the tenth of a second.
 * @param {Night} night
 * @param {number} time_s
 */
export function exactClock(night, time_s) {
  const tenths = Math.round(time_s * 10);
  const whole = clock(night, Math.floor(tenths / 10));
  if (tenths % 10 === 0) return whole;
  return `${whole}.${tenths % 10}`;
}

/** @param {string} text */
function plainNumber(text) {
  return /^\d+(\.\d+)?$/.test(text) ? Number(text) : NaN;
}

/**
 * Reads seconds or a time of day, and gives NaN for anything else.
 * @param {Night} night
 * @param {string} text
 * @param {number} near_s In a recording of several days, the time of day nearest to this is meant.
 */
export function parseTime(night, text, near_s) {
  const parts = text.trim().split(":").map(plainNumber);
  if (parts.length === 1) return parts[0];
  const [hours, minutes, seconds = 0] = parts;
  if (parts.length > 3 || hours > 23 || minutes >= 60 || seconds >= 60) return NaN;
  const time_s = (3600 * hours + 60 * minutes + seconds - night.clock_s + DAY_S) % DAY_S;
  const nearestDay = Math.round((near_s - time_s) / DAY_S);
  const lastDay = Math.floor((night.duration_s - time_s) / DAY_S);
  return time_s + DAY_S * Math.max(0, Math.min(nearestDay, lastDay));
}
