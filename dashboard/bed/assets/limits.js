// The form of the alert limits.

/** @import { Limits } from "./bed_types.js" */
import { byId, find } from "./dom.js";
import { send } from "./link.js";

/** @param {keyof Limits} name */
function field(name) {
  return find(byId("limits"), `[name=${name}]`, HTMLInputElement);
}

/** @param {Limits} limits */
export function showLimits(limits) {
  field("long_apnea_s").value = String(limits.long_apnea_s);
  field("low_spo2").value = String(limits.low_spo2);
  field("periodic_breathing").checked = limits.periodic_breathing;
}

export function connectLimits() {
  byId("limits").onsubmit = (event) => {
    event.preventDefault();
    send({
      do: "limits",
      long_apnea_s: field("long_apnea_s").value,
      low_spo2: field("low_spo2").value,
      periodic_breathing: field("periodic_breathing").checked,
    });
  };
}
