// What the server says alike on the bed page and on the ward page.

export type Tone = "urgent" | "unknown" | "periodic" | "steady";

export interface Alert {
  text: string;
  level: "urgent" | "technical" | "notice";
  acknowledged: boolean;
}
