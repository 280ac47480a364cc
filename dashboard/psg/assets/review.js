// The review page: the PSG view, with its place kept in the address.

import { byId, setText } from "./dom.js";
import { Psg } from "./psg.js";

new Psg(byId("psg"), document.body.dataset.query, (night) => {
  setText(byId("about"), night.about);
  setText(byId("badge"), night.badge);
}).show();
