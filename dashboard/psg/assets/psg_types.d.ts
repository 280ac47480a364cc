// The PSG view's data. The Python files named here are in dashboard/psg/. Times count from the night's start.

export interface Stretch {
  onset_s: number;
  end_s: number;
}

// What the server sends and takes.

/** What `api/psg/night` answers. See content.py, and `View.content` in view.py. */
export interface Night {
  revision: string;
  /** False for a night that is still being recorded. */
  stored: boolean;
  editable: boolean;
  /** Why a stored night cannot be edited, or empty. */
  refusal: string;
  doubts: string[];
  about: string;
  badge: string;
  duration_s: number;
  /** The time of day at which the night began. */
  clock_s: number;
  lanes: Lane[];
  kinds: Record<string, EventKind>;
  events: NightEvent[];
  stages: [onset_s: number, end_s: number, stage: string][];
  stage_label: string;
  confidences: [onset_s: number, end_s: number, confidence: number][];
  scored: [onset_s: number, end_s: number, kind: string][];
  disagreements: Disagreement[];
  uncounted: [onset_s: number, end_s: number, why: string][];
  log: [time_s: number, kind: "Alert" | "Note" | "Marker" | "Notice", text: string][];
  indices: [title: string, figures: Figure[]][];
  /** One for each gesture of a reviewer, oldest first. */
  edits: { group: string | null; time_s: number; text: string }[];
}

/** See lanes.py. */
export interface Lane {
  key: string;
  label: string;
  unit: string;
  colour: string;
  /** For a measure. A waveform has none: it is centred in each view. */
  limits: [low: number, high: number] | null;
  /** A waveform's usual size. */
  swing: number;
}

export interface EventKind {
  words: string;
  colour: string;
  /** An apnea or a hypopnea. Only those can be edited. */
  breathing: boolean;
}

export interface NightEvent extends Stretch {
  /** A key of the night's `kinds`. */
  kind: string;
  /** Unconfirmed. */
  faint: boolean;
  evidence: [title: string, text: string][];
}

export interface Disagreement extends Stretch {
  text: string;
  /** The kind of our event, if we have one there. */
  ours?: string;
  /** The kind of the scorer's event, if only the scorer has one. */
  theirs?: string;
}

export type Figure = [title: string, value: string, remark: string, aside: string];

/** The low and the high of each step, as 32-bit floats in base 64. See `View.traces` in view.py. */
export interface PackedPiece {
  start_s: number;
  step_s: number;
  low: string;
  high: string;
}

/** What `api/psg/span` answers. See routes.py. */
export interface Spectra {
  /** The content of span.json, which the page only passes on. */
  numbers: { name: string; [key: string]: unknown };
  rows: [title: string, text: string][];
  svg: string;
}

export type Edit =
  | { action: "add" | "remove"; kind: string; onset_s: number; duration_s: number }
  | { action: "exclude"; onset_s: number; duration_s: number };

/** What each route under `api/psg/` answers, unless it refuses. */
export interface Answers {
  /** Only the revision, if it is the known one. */
  night: Night | { revision: string };
  /** By lane. */
  traces: Record<string, PackedPiece[]>;
  span: Spectra;
  /** Null for an undo. */
  edits: { group: string | null };
}

export interface Refusal {
  error: string;
}

/** One of what `api/nights` answers. With neither cells nor an error, the night is still being analysed. */
export interface ListedNight {
  name: string;
  cells?: string[];
  error?: string;
}

// What the page makes of it.

export interface Piece {
  start_s: number;
  step_s: number;
  low: Float32Array;
  high: Float32Array;
}

export interface Trace {
  pieces: Piece[];
  /** The value that a waveform is centred on, once it has been drawn. */
  middle?: number;
}

/** A span that the user chose, perhaps that of an event. */
export interface Chosen extends Stretch {
  event: NightEvent | null;
  /** How the scorer disagrees here. */
  dispute?: string;
  /** The kind to offer for a new event. */
  kind?: string;
}

/** Turns times into pixels of a canvas, and back. */
export interface Scale {
  left: number;
  pixels: number;
  from_s: number;
  to_s: number;
  x(time_s: number): number;
  time(x: number): number;
}

/** A part of a canvas's height, in pixels. */
export interface Strip {
  top: number;
  size: number;
}

export interface Layout {
  /** The strips above the lanes. */
  rows: { stages?: Strip; ours: Strip; scorer?: Strip };
  lanes: Strip[];
  /** Of all lanes together. */
  top: number;
  bottom: number;
}

export type Pen = CanvasRenderingContext2D;
