// The night's controls: lights, pause, ending it and beginning the next.

import { byId, setText } from "./dom.js";

let shown = {};

export function showSchedule(state) {
  if (state.ended || state.study !== shown.study) byId("ending").close();
  if (shown.ended && !state.ended) byId("begin").reset();
  shown = state;
  setText(byId("study"), state.study);
  setText(byId("night-news"), state.news);
  setText(byId("lights"), state.dark ? "Lights on" : "Lights off");
  setText(byId("pause-night"), state.paused ? "Resume" : "Pause");
  byId("pause-night").classList.toggle("primary", state.paused);
  byId("running").hidden = state.ended;
  byId("begin").hidden = !state.ended;
  for (const button of [byId("end"), byId("begin").querySelector("button")]) button.disabled = state.busy;
}

export function connectSchedule(send) {
  if (!byId("schedule")) return;
  // The second click of a double click would undo the first.
  const marking = (text) => (event) => event.detail < 2 && send({ do: "mark", text: text() });
  byId("lights").onclick = marking(() => (shown.dark ? "Lights on" : "Lights off"));
  byId("pause-night").onclick = marking(() => (shown.paused ? "Recording resumed" : "Recording paused"));
  byId("end").onclick = () => byId("ending").showModal();
  byId("end-now").onclick = (event) => event.detail < 2 && send({ do: "end" });
  byId("begin").onsubmit = (event) => {
    event.preventDefault();
    send({ do: "begin", study: event.target.study.value });
  };
}
