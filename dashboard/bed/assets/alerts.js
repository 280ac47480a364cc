// Alerts as buttons that acknowledge them, and their optional sound.

import { byId, make } from "./dom.js";

const REPEAT_MS = 10000;
let audio = null;
let waiting = [];
let soundedAt = 0;

function sound() {
  soundedAt = performance.now();
  if (!byId("sound").checked) return;
  audio ??= new AudioContext();
  const [tone, volume] = [audio.createOscillator(), audio.createGain()];
  tone.frequency.value = waiting.some((alert) => alert.level === "urgent") ? 880 : 440;
  volume.gain.setValueAtTime(0.2, audio.currentTime);
  volume.gain.exponentialRampToValueAtTime(0.001, audio.currentTime + 0.7);
  tone.connect(volume).connect(audio.destination);
  tone.start();
  tone.stop(audio.currentTime + 0.7);
}

export function showAlerts(alerts, send) {
  const technicalLast = alerts.toSorted((a, b) => (a.level === "technical") - (b.level === "technical"));
  byId("alerts").replaceChildren(
    ...technicalLast.map(({ id, text, level, acknowledged }) => {
      const title = acknowledged ? `${text} (acknowledged)` : `Acknowledge: ${text}`;
      const button = make("button", { title, disabled: acknowledged }, make("span", { textContent: text }));
      button.dataset.level = level;
      button.onclick = () => send({ do: "acknowledge", id });
      return button;
    }),
  );
  const known = new Set(waiting.map((alert) => alert.id));
  waiting = alerts.filter((alert) => !alert.acknowledged);
  if (waiting.some((alert) => !known.has(alert.id))) sound();
}

// Browsers allow sound only after a click, which also lets the user hear how loud it is.
byId("sound").onchange = sound;
setInterval(() => waiting.length && performance.now() - soundedAt > REPEAT_MS && sound(), 1000);
