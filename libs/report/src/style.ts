import { html, type Markup } from "./markup.ts";

export const STYLE: Markup = html`<style>
:root { --ink: #1c2733; --soft: #566370; --rule: #d5dbe1; --wash: #f4f6f8; color-scheme: light; }
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
body { margin: 0; background: #e9edf1; color: var(--ink); font-variant-numeric: tabular-nums;
  font: 14px/1.45 "Segoe UI", "Helvetica Neue", Roboto, "Liberation Sans", Arial, sans-serif; }
main { max-width: 1040px; margin: 24px auto; padding: 36px 40px; background: #fff; box-shadow: 0 1px 4px #0002; }
header { display: grid; grid-template-columns: 2fr 3fr; gap: 24px; align-items: end; padding-bottom: 16px;
  border-bottom: 3px solid var(--ink); }
h1 { margin: 0; font-size: 28px; line-height: 1.15; overflow-wrap: anywhere; }
h1 small { display: block; margin-bottom: 6px; color: var(--soft); font-size: 12px; letter-spacing: .12em;
  text-transform: uppercase; }
h2 { margin: 30px 0 8px; padding-bottom: 4px; border-bottom: 1px solid var(--ink); font-size: 17px; break-after: avoid; }
p { margin: 0 0 10px; }
.note, figcaption, footer, dt { color: var(--soft); font-size: 12.5px; }
.note { break-after: avoid; }
header dl { display: grid; grid-template-columns: auto 1fr; gap: 1px 14px; margin: 0; align-items: baseline; }
dd { margin: 0; overflow-wrap: anywhere; }
.verdict { margin: 18px 0 14px; padding: 10px 16px; border-left: 5px solid #009e73; background: #eef8f4; }
.verdict.caution { border-color: #e69f00; background: #fdf6e7; }
.verdict strong { font-size: 16px; }
.verdict ul { margin: 4px 0 0; padding-left: 18px; }
.verdict .check::marker { content: "!  "; color: #b35c00; font-weight: 700; }
.figures { display: grid; grid-auto-flow: column; grid-auto-columns: 1fr; margin: 0 0 16px; border: 1px solid var(--rule); }
.figures div { padding: 9px 14px; border-left: 1px solid var(--rule); }
.figures div:first-child { border: 0; }
.figures dd { font-size: 23px; font-weight: 600; line-height: 1.25; }
.figures dd + dd { color: var(--soft); font-size: 12px; font-weight: 400; }
figure { margin: 0 0 12px; break-inside: avoid; }
figure > svg { display: block; width: 100%; height: auto; }
.scene canvas { display: block; width: 100%; background: #121920; cursor: grab; touch-action: none; }
.controls { display: flex; gap: 8px; align-items: center; margin: 6px 0; font-size: 12.5px; }
.controls input { flex: 1; min-width: 0; }
.controls button { min-width: 32px; padding: 3px 10px; font: inherit; }
svg text { fill: var(--soft); font-size: 12px; }
svg .halo { fill: var(--ink); stroke: #fff; stroke-width: 3px; paint-order: stroke; stroke-linejoin: round; }
svg .grid { stroke: #e4e8ec; }
svg .line { fill: none; stroke-linejoin: round; stroke-linecap: round; }
.legend { display: flex; flex-wrap: wrap; gap: 2px 18px; margin: 6px 0 2px; font-size: 12.5px; }
.legend b { margin-right: auto; font-size: 13.5px; }
.legend svg { margin-right: 6px; vertical-align: -1px; }
.scroll { overflow-x: auto; }
table { width: 100%; margin: 6px 0 14px; border-collapse: collapse; font-size: 13px; }
table.numbers { break-inside: avoid; }
tr { break-inside: avoid; }
th, td { padding: 4px 10px; border-bottom: 1px solid var(--rule); text-align: left; vertical-align: top; }
thead th { background: var(--wash); color: var(--soft); font-weight: 600; vertical-align: bottom; }
tbody th { font-weight: 400; }
td:last-child { overflow-wrap: anywhere; }
.numbers tr > :not(:first-child) { text-align: right; white-space: nowrap; }
footer { margin-top: 28px; padding-top: 8px; border-top: 1px solid var(--rule); }
@media screen and (max-width: 700px) {
  main { margin: 0; padding: 20px 14px; }
  header { grid-template-columns: 1fr; }
  .figures { grid-auto-flow: row; grid-template-columns: 1fr 1fr; }
}
@page { margin: 14mm; @bottom-right { content: counter(page) " / " counter(pages); font: 9px sans-serif; color: #566370; } }
@media print {
  body { background: none; }
  main { max-width: none; margin: 0; padding: 0; box-shadow: none; zoom: .72; }
  .scroll { overflow: visible; }
  .controls { display: none; }
  section.whole { break-inside: avoid; }
}
</style>`;
