// Quantities as the report spells them.
import type { PoseStatus } from "@fleetpose/messages";

export const NONE = "–";

/** With a true minus sign, and none on zero. */
export function decimal(value: number, digits: number): string {
  const text = Math.abs(value).toFixed(digits);
  return value < 0 && Number(text) !== 0 ? `−${text}` : text;
}

/** A whole number, grouped. Starting Intl for that would cost some tens of milliseconds. */
export function count(value: number): string {
  return value.toFixed(0).replace(/\B(?=(\d{3})+$)/g, ",");
}

export function plural(value: number, one: string, many: string = `${one}s`): string {
  return `${count(value)} ${value === 1 ? one : many}`;
}

export function length(metres: number): string {
  if (metres >= 1000) return `${decimal(metres / 1000, 2)} km`;
  return `${decimal(metres, metres < 1 ? 3 : metres < 10 ? 2 : metres < 100 ? 1 : 0)} m`;
}

/** 4:05, or 1:04:05. */
export function elapsed(seconds: number): string {
  const whole = Math.round(seconds);
  if (whole < 0) return `−${elapsed(-whole)}`;
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const pad = (value: number): string => String(value).padStart(2, "0");
  return `${hours > 0 ? `${hours}:${pad(minutes)}` : minutes}:${pad(whole % 60)}`;
}

export function duration(seconds: number): string {
  if (seconds < 119.95) return `${decimal(seconds, 1)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

export function dateTime(unixSeconds: number): string {
  return `${new Date(1000 * unixSeconds).toISOString().slice(0, 19).replace("T", " ")} UTC`;
}

/** It never rounds up to all, or down to none. */
export function percent(share: number): string {
  return `${decimal(share > 0 && share < 1 ? Math.min(Math.max(100 * share, 0.1), 99.9) : 100 * share, share % 1 === 0 ? 0 : 1)} %`;
}

/** The colours are Okabe and Ito's, which stay apart for colour-blind readers. */
export const COLOURS = {
  blue: "#0072b2",
  orange: "#e69f00",
  green: "#009e73",
  red: "#d55e00",
  purple: "#cc79a7",
  sky: "#56b4e9",
  ink: "#1c2733",
};

export const STATUSES: Record<PoseStatus, { readonly label: string; readonly colour: string }> = {
  tracking: { label: "Held by GNSS or a map", colour: COLOURS.blue },
  coasting: { label: "Without GNSS", colour: COLOURS.orange },
  no_heading: { label: "Heading not yet known", colour: COLOURS.purple },
  recovering: { label: "Recovering", colour: COLOURS.red },
  local: { label: "Not tied to the Earth", colour: COLOURS.green },
};
