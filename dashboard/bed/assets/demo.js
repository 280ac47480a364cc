// The controls of a demo. A monitor's page has none.

/** @import { Demo } from "./bed_types.js" */
import { byId, find, setText } from "./dom.js";
import { send } from "./link.js";

let dragging = false;

/** Sets the loop gain of a simulated patient, or the position in a recording. */
function slider() {
  return find(byId("demo"), "[type=range]", HTMLInputElement);
}

/** @param {number} value */
function twoDigits(value) {
  return String(Math.floor(value)).padStart(2, "0");
}

/** @param {number} time_s */
function elapsed(time_s) {
  return `${Math.floor(time_s / 3600)}:${twoDigits((time_s / 60) % 60)}:${twoDigits(time_s % 60)}`;
}

function labelSlider() {
  const { name, valueAsNumber } = slider();
  const label = name === "seek" ? elapsed(valueAsNumber) : valueAsNumber.toFixed(2);
  setText(find(byId("demo"), "output"), label);
}

/**
 * @param {string} name
 * @param {string} value
 */
function showChoice(name, value) {
  const select = find(byId("demo"), `[name=${name}]`, HTMLSelectElement);
  if (select.value !== value) select.value = value;
}

/** @param {Demo} demo */
export function showDemo(demo) {
  const pauseLabel = demo.paused ? "Play" : "Pause";
  setText(byId("pause"), pauseLabel);
  setText(byId("busy"), demo.busy);
  showChoice("speed", String(demo.speed));
  if (demo.scenario) showChoice("scenario", demo.scenario);
  if (!dragging && !demo.busy.startsWith("Seeking"))
    slider().value = String(demo.loop_gain ?? demo.position_s);
  labelSlider();
}

export function connectDemo() {
  const form = document.getElementById("demo");
  if (!form) return;
  const pause = byId("pause");
  pause.onclick = () => send({ do: "demo", name: "pause", value: pause.textContent === "Pause" });
  for (const button of form.querySelectorAll("button")) {
    if (button.name) button.onclick = () => send({ do: "demo", name: button.name });
  }
  for (const field of [slider(), ...form.querySelectorAll("select")]) {
    field.oninput = () => {
      dragging = field.type === "range";
      labelSlider();
    };
    field.onchange = () => {
      dragging = false;
      send({ do: "demo", name: field.name, value: field.value });
    };
  }
}
