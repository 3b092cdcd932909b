/** HTML that is safe to put in a page. Only the `html` tag makes it. */
class Markup {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  toString(): string {
    return this.#text;
  }
}

export type { Markup };

/** Null and false leave nothing. */
export type Content = Markup | string | number | null | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.toString();
  if (Array.isArray(content)) return content.map(render).join("");
  if (content === null || content === false || content === undefined) return "";
  // A tenth of a pixel is enough for any coordinate.
  if (typeof content === "number") return String(Math.round(10 * content) / 10);
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template whose values are escaped, unless they are Markup. Attributes must be quoted. */
export function html(parts: TemplateStringsArray, ...values: readonly Content[]): Markup {
  return new Markup(parts.map((part, i) => part + render(values[i])).join(""));
}
