// Alerts as buttons that acknowledge them, and their optional sound.

/** @import { BedAlert } from "./bed_types.js" */
import { byId, make } from "./dom.js";
import { send } from "./link.js";

const REPEAT_MS = 10000;
const TONE_S = 0.7;
/** @type {AudioContext | null} */
let audio = null;
/** @type {BedAlert[]} */
let unacknowledged = [];
let soundedAt = 0;

function sound() {
  soundedAt = performance.now();
  if (!byId("sound", HTMLInputElement).checked) return;
  audio ??= new AudioContext();
  const tone = audio.createOscillator();
  const volume = audio.createGain();
  const urgent = unacknowledged.some((alert) => alert.level === "urgent");
  tone.frequency.value = urgent ? 880 : 440;
  volume.gain.setValueAtTime(0.2, audio.currentTime);
  volume.gain.exponentialRampToValueAtTime(0.001, audio.currentTime + TONE_S);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + TONE_S);
}

function soundAgainIfDue() {
  if (unacknowledged.length && performance.now() - soundedAt > REPEAT_MS) sound();
}

/** @param {BedAlert} alert */
function alertButton({ id, text, level, acknowledged }) {
  const title = acknowledged ? `${text} (acknowledged)` : `Acknowledge: ${text}`;
  const button = make("button", { title, disabled: acknowledged }, make("span", { textContent: text }));
  button.dataset.level = level;
  button.onclick = () => send({ do: "acknowledge", id });
  return button;
}

/** @param {BedAlert[]} alerts */
export function showAlerts(alerts) {
  const technical = alerts.filter((alert) => alert.level === "technical");
  const others = alerts.filter((alert) => alert.level !== "technical");
  byId("alerts").replaceChildren(...others.map(alertButton), ...technical.map(alertButton));
  const known = new Set(unacknowledged.map((alert) => alert.id));
  unacknowledged = alerts.filter((alert) => !alert.acknowledged);
  if (unacknowledged.some((alert) => !known.has(alert.id))) sound();
}

export function connectSound() {
  // Browsers allow sound only after a click, which also lets the user hear how loud it is.
  byId("sound").onchange = sound;
  setInterval(soundAgainIfDue, 1000);
}
