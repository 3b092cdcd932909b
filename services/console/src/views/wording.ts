// Quantities and states as the console spells them.

import { html, type Markup } from "@fleetpose/report/markup";
import type { Condition, Standing } from "../fleet-board.ts";

export const NONE = "–";

export const CONDITION_NAMES: Record<Condition, string> = {
  degraded: "Degraded",
  "no-data": "No data",
  warning: "Warning",
  good: "Good",
  ended: "Ended",
};

const STATUS_NAMES = new Map([
  ["tracking", "Held by GNSS"],
  ["coasting", "Without GNSS"],
  ["no_heading", "No heading yet"],
  ["recovering", "Recovering"],
  ["local", "Not tied to the Earth"],
]);

export function statusName(status: string): string {
  return STATUS_NAMES.get(status) ?? status;
}

export function badge(condition: Condition): Markup {
  return html`<span class="badge ${condition}">${CONDITION_NAMES[condition]}</span>`;
}

export function quantity(value: number | null | undefined, digits: number, unit: string): string {
  if (typeof value !== "number" || !Number.isFinite(value)) return NONE;
  return `${(Number(value.toFixed(digits)) + 0).toFixed(digits)} ${unit}`.trim();
}

export function metres(value: number | null | undefined): string {
  if (typeof value === "number" && value >= 1000) return quantity(value / 1000, 1, "km");
  return quantity(value, (value ?? 0) < 10 ? 2 : 0, "m");
}

export function span(seconds: number | null): string {
  return seconds !== null && seconds >= 120 ? quantity(seconds / 60, 0, "min") : quantity(seconds, 0, "s");
}

/** In UTC. */
export function timeOfDay(unixSeconds: number): string {
  return new Date(1000 * unixSeconds).toISOString().slice(11, 19);
}

/** Why a vehicle needs a look, the worst first. */
export function reasonsOf({ story, condition, age }: Standing): string[] {
  if (condition === "ended") return [];
  const texts = story.latest.troubles.map(({ text }) => text);
  return condition === "no-data" ? [`No pose has come for ${span(age)}.`, ...texts] : texts;
}
