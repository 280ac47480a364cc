// The review page: the PSG view, with its place kept in the address.

import { byId, dataOf, setText } from "./dom.js";
import { Psg } from "./psg.js";

const psg = new Psg(byId("psg"), dataOf(document.body, "query"), (night) => {
  setText(byId("about"), night.about);
  setText(byId("badge"), night.badge);
});
psg.show();
