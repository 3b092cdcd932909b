/** The colours stay apart for colour-blind readers, and a word stands beside each. */
export const STYLE = `
:root { --ink: #1c2733; --soft: #566370; --rule: #dde2e7; --blue: #0072b2; --amber: #9a6400; --red: #c0310c; }
* { box-sizing: border-box; }
[hidden] { display: none !important; }
body { margin: 0; background: #f1f3f6; color: var(--ink); font: 14px/1.45 system-ui, sans-serif; font-variant-numeric: tabular-nums; }
header { display: flex; flex-wrap: wrap; gap: 8px 20px; align-items: center; padding: 10px 20px; background: var(--ink); color: #fff; }
header b { font-size: 17px; }
header a { margin-right: auto; color: #bfe0f5; overflow-wrap: anywhere; }
input, button { padding: 5px 10px; border: 1px solid #aab4bf; border-radius: 4px; font: inherit; }
#find { width: 240px; }
main { max-width: 1280px; margin: 0 auto; padding: 16px 20px; }
h1 { margin: 0; font-size: 24px; overflow-wrap: anywhere; }
h1 .badge { vertical-align: middle; }
h2 { margin: 0 0 6px; font-size: 14px; }
a { color: var(--blue); }
section, form, .tiles div { min-width: 0; padding: 10px 14px; border: 1px solid var(--rule); border-radius: 6px; background: #fff; }
.pairs { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(440px, 100%), 1fr)); gap: 12px; }
.tiles { display: grid; grid-template-columns: repeat(auto-fit, minmax(130px, 1fr)); gap: 12px; margin: 0 0 12px; }
dt, .note, thead th { color: var(--soft); font-size: 12.5px; }
dd { margin: 0; font-size: 21px; font-weight: 600; }
.note { margin: 4px 0 10px; overflow-wrap: anywhere; }
.note:empty, #reasons:empty { display: none; }
.degraded { --tone: var(--red); --wash: #fdebe6; }
.no-data { --tone: #8a3d7a; --wash: #f7eaf4; }
.warning, .banner { --tone: var(--amber); --wash: #fdf3dc; }
.good { --tone: var(--blue); --wash: #e4f1f9; }
.ended, .none { --tone: var(--soft); --wash: #eceff2; }
.tiles dd { color: var(--tone); }
.badge { padding: 2px 9px; border-radius: 10px; background: var(--wash); color: var(--tone); font-size: 12.5px; font-weight: 600; }
.banner, #reasons { margin: 0 0 12px; padding: 8px 14px; border-left: 4px solid var(--tone); background: var(--wash); list-style: none; overflow-wrap: anywhere; }
.scroll { overflow-x: auto; }
table { width: 100%; border-collapse: collapse; }
th, td { padding: 5px 8px; text-align: left; vertical-align: baseline; white-space: nowrap; }
tbody tr { border-top: 1px solid var(--rule); }
.number { text-align: right; }
.why { width: 100%; white-space: normal; overflow-wrap: anywhere; }
#fleet .why { min-width: 220px; }
.level-1 { color: var(--amber); }
.level-2 { color: var(--red); }
svg { display: block; width: 100%; }
svg .level-0 { color: var(--blue); }
svg .level-1 { color: #e69f00; }
svg text, .scale rect { fill: var(--soft); font-size: 11.5px; }
.line { fill: none; stroke: currentColor; stroke-width: 2.5; stroke-linejoin: round; stroke-linecap: round; }
.bound { fill: currentColor; fill-opacity: .15; stroke: currentColor; }
.vehicle { fill: var(--ink); }
.grid { stroke: var(--rule); }
`;
