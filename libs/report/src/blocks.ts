import { type Content, html, type Markup } from "./markup.ts";

export interface LegendEntry {
  readonly label: string;
  readonly colour: string;
  readonly shape?: "line" | "dashes" | "area";
}

export function legend(title: string, entries: readonly LegendEntry[]): Markup {
  const keys = entries.map(({ label, colour, shape }) => {
    const stroke = html`stroke="${colour}" stroke-width="${shape === "area" ? 10 : shape === "dashes" ? 1.5 : 3}"`;
    const dashes = shape === "dashes" && html`stroke-dasharray="4 3"`;
    return html`<span><svg width="18" height="10" aria-hidden="true"><path d="M0 5h18" ${stroke} ${dashes}/></svg>${label}</span>`;
  });
  return html`<div class="legend"><b>${title}</b>${keys}</div>`;
}

/** The first cell of a row is its heading. */
export function table(
  kind: "numbers" | "text",
  head: readonly string[],
  rows: readonly (readonly Content[])[],
): Markup {
  const body = rows.map(
    ([first, ...rest]) => html`<tr><th scope="row">${first}</th>${rest.map((cell) => html`<td>${cell}</td>`)}</tr>\n`,
  );
  return html`<div class="scroll"><table class="${kind}">
<thead><tr>${head.map((name) => html`<th scope="col">${name}</th>`)}</tr></thead>
<tbody>${body}</tbody></table></div>`;
}

export function section(title: string, note: string, ...content: Content[]): Markup {
  return html`<section class="whole"><h2>${title}</h2>${note && html`<p class="note">${note}</p>`}\n${content}</section>\n`;
}
