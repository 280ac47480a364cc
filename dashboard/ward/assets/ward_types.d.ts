// What `api/ward` answers. See dashboard/ward/tiles.py.

import type { Alert, Tone } from "./common_types.js";

export interface Ward {
  /** Most urgent first. */
  tiles: BedTile[];
  source: string;
  fault: string;
}

export interface BedTile {
  bed: string;
  url: string;
  badge: string;
  status: string;
  apnea: string;
  tone: Tone;
  stale: boolean;
  alerts: Alert[];
  /** By measure. */
  numbers: Record<string, string>;
  /** Of the ventilation. */
  unit: string;
  /** By measure. */
  sparks: Record<string, Heights>;
}

/** From 0 to 40, and null where there is no value. */
export type Heights = (number | null)[];
