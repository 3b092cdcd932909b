const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "'": "&#39;" };

/** HTML that only the `html` tag makes, so that no text can pass for it. */
class Markup extends String {}

export type { Markup };

type Part = Markup | string | number | null;

function escaped(part: Part | undefined): string {
  return part instanceof Markup ? String(part) : String(part ?? "").replace(/[&<>"']/g, (sign) => ENTITIES[sign]);
}

/** Every value that is not Markup goes in as text. Attributes must be quoted. */
export function html(strings: TemplateStringsArray, ...values: readonly (Part | readonly Part[])[]): Markup {
  return new Markup(String.raw({ raw: strings }, ...values.map((value) => [value].flat().map(escaped).join(""))));
}
