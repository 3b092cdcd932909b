// Well-known text as a tree. All dialects share this grammar: KEYWORD[value, ..., KEYWORD[...]].

/** What is wrong with a definition. It becomes an error that names the system. */
export class DefinitionFault extends Error {}

export interface WktNode {
  /** In capitals. */
  readonly keyword: string;
  /** Texts, numbers and bare words, in order. */
  readonly values: readonly string[];
  readonly children: readonly WktNode[];
  /** All of it, as written. */
  readonly text: string;
}

/** Real definitions nest under ten deep. */
const MOST_DEPTH = 32;
const TOKEN = /\s*(?:"((?:[^"]|"")*)"|([^\s"[\](),]+)\s*([[(])?|([\]),]))/y;

/** The top nodes. Esri writes a horizontal and a vertical system side by side. */
export function parseWkt(text: string): WktNode[] {
  const top = { keyword: "", values: [] as string[], children: [] as WktNode[], start: 0 };
  const open = [top];
  const end = text.trimEnd().length;
  for (let at = 0; at < end; at = TOKEN.lastIndex) {
    TOKEN.lastIndex = at;
    const [token, quoted, word, bracket, sign] = TOKEN.exec(text) ?? [];
    const inner = open[open.length - 1];
    if (token === undefined || (inner === top && !bracket && sign !== ",") || open.length > MOST_DEPTH)
      throw new DefinitionFault(`its text is malformed at character ${at + 1}`);
    if (bracket) open.push({ keyword: word.toUpperCase(), values: [], children: [], start: at });
    else if (!sign) inner.values.push(quoted?.replaceAll('""', '"') ?? word);
    else if (sign !== ",") {
      const { start, ...node } = open.pop() as typeof top;
      open[open.length - 1].children.push({ ...node, text: text.slice(start, TOKEN.lastIndex).trim() });
    }
  }
  if (open.length > 1 || top.children.length === 0) throw new DefinitionFault("its text is cut off");
  return top.children;
}

export function childrenOf(node: WktNode | undefined, ...keywords: string[]): WktNode[] {
  return node?.children.filter(({ keyword }) => keywords.includes(keyword)) ?? [];
}

export function childOf(node: WktNode | undefined, ...keywords: string[]): WktNode | undefined {
  return childrenOf(node, ...keywords)[0];
}

export function nameOf(node: WktNode | undefined): string {
  return node?.values[0] ?? "";
}

/** With `isLast`, no value may follow, as one would after a decimal comma. */
export function numberOf(node: WktNode, position: number, isLast: boolean = true): number {
  const value = /^[-+.\d]/.test(node.values[position] ?? "") ? Number(node.values[position]) : Number.NaN;
  if (Number.isFinite(value) && !(isLast && node.values.length > position + 1)) return value;
  throw new DefinitionFault(`${node.text.slice(0, 80)} lacks a number, or has one too many`);
}

export function epsgCodeOf(node: WktNode | undefined): number | null {
  const id = childrenOf(node, "AUTHORITY", "ID").find((one) => nameOf(one).toUpperCase() === "EPSG");
  return Number(id?.values[1]) || null;
}
