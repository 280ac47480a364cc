// The forms of the bed page: demo controls and alert limits.

import { byId, setText } from "./dom.js";

const demo = byId("demo");
let dragging = false;

function duration(seconds) {
  const two = (n) => String(Math.floor(n)).padStart(2, "0");
  return `${Math.floor(seconds / 3600)}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
}

function labelSlider() {
  const { value, name } = demo.querySelector("[type=range]");
  setText(demo.querySelector("output"), name === "seek" ? duration(value) : Number(value).toFixed(2));
}

export function showDemo(state) {
  setText(byId("pause"), state.paused ? "Play" : "Pause");
  setText(byId("busy"), state.busy);
  for (const name of ["speed", "scenario"]) {
    if (demo[name] && demo[name].value !== String(state[name])) demo[name].value = state[name];
  }
  if (!dragging && !state.busy.startsWith("Seeking")) {
    demo.querySelector("[type=range]").value = state.loop_gain ?? state.position_s;
  }
  labelSlider();
}

export function showLimits(limits) {
  const form = byId("limits");
  form.long_apnea_s.value = limits.long_apnea_s;
  form.low_spo2.value = limits.low_spo2;
  form.periodic_breathing.checked = limits.periodic_breathing;
}

export function connectControls(send) {
  byId("limits").onsubmit = (event) => {
    event.preventDefault();
    const fields = Object.fromEntries(new FormData(event.target));
    send({ do: "limits", ...fields, periodic_breathing: "periodic_breathing" in fields });
  };
  if (!demo) return;
  const play = (name, value) => send({ do: "demo", name, value });
  byId("pause").onclick = () => play("pause", byId("pause").textContent === "Pause");
  for (const button of demo.querySelectorAll("button[name]")) button.onclick = () => play(button.name);
  demo.oninput = ({ target }) => {
    dragging = target.type === "range";
    labelSlider();
  };
  demo.onchange = ({ target }) => {
    dragging = false;
    play(target.name, target.value);
  };
}
