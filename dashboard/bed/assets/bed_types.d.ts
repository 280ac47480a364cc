// What the bed page and its server send each other. The Python files named here are in dashboard/bed/.

import type { Alert, Tone } from "./common_types.js";

/** Entries of a frame that are shown as they are, in the element whose id is their name. */
export interface Texts {
  bed: string;
  badge: string;
  clock: string;
  episode: string;
  apnea: string;
  source: string;
}

/** Entries of a frame that each have a renderer. See display.py, and `BedPage` in page.py. */
export interface Display {
  status: { text: string; tone: Tone };
  title: string;
  stages: string;
  /** The time of day that is looked back at, or null while the page is live. */
  looking: string | null;
  looking_s: number | null;
  alerts: BedAlert[];
  limits: Limits;
  absent: Absent;
  /** By measure. */
  tiles: Record<string, Tile>;
  /** Why a card is empty, by card. */
  reasons: Record<string, string>;
  /** By card. */
  sensors: Record<string, string>;
  channels: Channel[];
  traces: ChannelTrace[];
  answer: [commands: number, text: string];
  noted: [notes: number, lastWasTaken: boolean];
  demo: Demo;
  schedule: Schedule;
}

/** A frame holds only the entries that changed since the one before. */
export type Frame = Partial<Texts & Display> & { [listing: `list:${string}`]: ListRow[] };

export interface BedAlert extends Alert {
  id: string;
}

export interface Limits {
  long_apnea_s: number;
  low_spo2: number;
  periodic_breathing: boolean;
}

/** The parts of the page that the bed's sensors leave empty. See montage.py. */
export interface Absent {
  tiles: string[];
  cards: string[];
  listings: string[];
  keys: string[];
}

/** See tiles.py. */
export interface Tile {
  value: string;
  unit: string;
  state: "ok" | "warming_up" | "poor_signal" | "stale" | "unavailable";
  note: string;
  aside: string;
}

/** See lists.py. */
export interface ListRow {
  cells: string[];
  /** The moment that a click on the row shows. */
  time_s: number | null;
  heading: boolean;
}

/** See channel_list.py. */
export interface Channel {
  cells: [index: string, label: string, unit: string, rate: string];
  /** Empty if the channel is not used. */
  role: string;
  how: "guessed" | "chosen" | "";
  /** Null for a role that has no direction. */
  inverted: boolean | null;
  /** The index of the channel that is subtracted, or empty. */
  minus: string;
  references: [index: number, label: string][];
  quality: string;
}

/** See channel_traces.py. */
export interface ChannelTrace {
  path: string;
  range: string;
}

/** A simulated patient has a scenario and a loop gain. A replayed recording has a position and a duration. */
export interface Demo {
  paused: boolean;
  speed: number;
  busy: string;
  scenario?: string;
  scenarios?: string[];
  loop_gain?: number;
  position_s?: number;
  duration_s?: number;
}

/** See `schedule_of` in display.py. */
export interface Schedule {
  study: string;
  news: string;
  ended: boolean;
  busy: boolean;
  paused: boolean;
  dark: boolean;
}

/** See commands.py. Numbers that come from the page's fields go as text. */
export type Command =
  | { do: "look"; time_s: string | null }
  | { do: "step"; by_s: string }
  | { do: "note" | "mark"; text: string }
  | { do: "acknowledge"; id: string }
  | { do: "limits"; long_apnea_s: string; low_spo2: string; periodic_breathing: boolean }
  | { do: "role"; channel: number; role: string; inverted?: true | null }
  | { do: "minus"; channel: number; minus: string }
  | { do: "begin"; study: string }
  | { do: "end" }
  | { do: "demo"; name: string; value?: string | boolean };

/** The Bokeh model `Link` of page.py, with as much of BokehJS as the page uses. */
export interface Link {
  /** A `Frame`, as JSON. */
  readonly display: string;
  readonly frame: number;
  tab: string;
  /** A `Command`, as JSON. */
  command: string;
  setv(values: { hidden: boolean; drawn: number }): void;
  readonly properties: { frame: { change: { connect(listener: () => void): void } } };
  readonly document: BokehDocument;
}

interface BokehDocument {
  get_model_by_name(name: "link"): Link | null;
  on_event(name: "connection_lost", listener: () => void): void;
}

declare global {
  interface Window {
    Bokeh: { documents: BokehDocument[] };
  }
}
