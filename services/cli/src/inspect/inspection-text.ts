import type { Inspection, StreamFigures } from "./inspection.ts";

/** A name from a file must not steer the terminal. */
function plain(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, "?");
}

/** The first `textColumns` are aligned left, and the rest right. */
function table(rows: readonly string[][], textColumns: number): string[] {
  const widths = rows[0].map((_, i) => rows.reduce((widest, row) => Math.max(widest, row[i].length), 0));
  return rows.map((row) =>
    row.map((cell, i) => (i < textColumns ? cell.padEnd(widths[i]) : cell.padStart(widths[i]))).join("  "),
  );
}

function instantText(time: number): string {
  return time > 946_684_800 && time < 4e9
    ? `${new Date(time * 1000).toISOString().replace("T", " ").slice(0, -1)} UTC`
    : `${time.toFixed(3)} s`;
}

function rowOf({ name, kind, count, start, end, rate_hz, jitter_s, gaps, clock, time_scale }: StreamFigures): string[] {
  return [
    name,
    kind,
    time_scale === "utc" ? clock : `${clock}, ${time_scale}`,
    String(count),
    start === null || end === null ? "-" : `${(end - start).toFixed(1)} s`,
    rate_hz === null ? "-" : `${rate_hz.toFixed(rate_hz < 1 ? 3 : 1)} Hz`,
    jitter_s === null ? "-" : `${(jitter_s * 1000).toFixed(2)} ms`,
    String(gaps),
  ];
}

function detailsOf({ name, start, first, units, qualities = {} }: StreamFigures): string[] {
  const number = (key: string, value: number): string => String(Number(value.toFixed(/itude$/.test(key) ? 8 : 4)));
  const facts = Object.entries(first ?? {}).flatMap(([key, value]) => {
    if (value === null) return key === "duration_s" ? ["no point times"] : [];
    const text =
      typeof value === "string"
        ? value
        : [value]
            .flat()
            .map((part) => number(key, part))
            .join(" ");
    return [`${key} ${text}`];
  });
  const lines = [
    ["starts", start === null ? "" : instantText(start)],
    ["first", facts.join(", ")],
    ["units", Object.values(units).join(", ")],
    [
      "fixes",
      Object.entries(qualities)
        .map(([quality, count]) => `${count} ${quality}`)
        .join(", "),
    ],
  ];
  return [name, ...lines.filter(([, text]) => text !== "").map(([label, text]) => `  ${label.padEnd(6)}  ${text}`)];
}

export function inspectionText(path: string, { format, streams, warnings, other_topics, rig }: Inspection): string {
  const heading = ["stream", "kind", "clock", "count", "length", "rate", "jitter", "gaps"];
  const others = other_topics.map(({ name, type, count }) => [`  ${name}`, type, String(count)]);
  const sections = [
    [`${path}: ${format}`],
    streams.length > 0 ? table([heading, ...streams.map(rowOf)], 3) : ["No stream can be used."],
    streams.flatMap(detailsOf),
    others.length > 0 ? ["Other topics", ...table(others, 2)] : [],
    warnings.length > 0 ? ["Problems", ...warnings.map((warning) => `  - ${warning}`)] : ["No problems found."],
    rig ? ["# A rig.yaml to start from", rig.trimEnd()] : [],
  ];
  return `${plain(
    sections
      .filter((lines) => lines.length > 0)
      .map((lines) => lines.join("\n"))
      .join("\n\n"),
  )}\n`;
}
