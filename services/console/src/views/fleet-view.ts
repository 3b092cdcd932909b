import { vec3 } from "@fleetpose/geometry";
import { html, type Markup } from "@fleetpose/report/markup";
import { CONDITIONS, type Standing } from "../fleet-board.ts";
import { badge, CONDITION_NAMES, metres, quantity, reasonsOf, span, statusName } from "./wording.ts";

const MOST_ROWS = 500;

function row(standing: Standing): Markup {
  const { vehicle, status, errorBound, secondsSinceFix, score, velocity } = standing.story.latest;
  return html`<tr><th scope="row"><a href="#${encodeURIComponent(vehicle)}">${vehicle}</a></th>
<td>${badge(standing.condition)}</td><td class="why">${reasonsOf(standing).join(" ")}</td><td>${statusName(status)}</td>
<td class="number">${metres(errorBound)}</td><td class="number">${metres(score?.recentAte)}</td>
<td class="number">${span(secondsSinceFix)}</td><td class="number">${quantity(3.6 * vec3.norm(velocity), 0, "km/h")}</td></tr>`;
}

function tally(standings: readonly Standing[]): Markup {
  const tiles = CONDITIONS.map((condition) => {
    const count = standings.filter((standing) => standing.condition === condition).length;
    return html`<div class="${count > 0 ? condition : "none"}"><dt>${CONDITION_NAMES[condition]}</dt><dd>${count}</dd></div>`;
  });
  return html`<dl class="tiles">${tiles}</dl>`;
}

function footnote(all: number, found: number): string | null {
  if (all === 0) return "No vehicle has sent a pose lately.";
  if (found === 0) return "No vehicle matches.";
  return found > MOST_ROWS ? `These are the worst ${MOST_ROWS} of ${found}. Search for the others.` : null;
}

/** The standings come worst first. `find` is a part of a vehicle's id or of a trouble's reason. */
export function fleetView(standings: readonly Standing[], find: string): Markup {
  const wanted = find.trim().toLowerCase();
  const found = standings.filter(({ story: { latest } }) =>
    [latest.vehicle, ...latest.troubles.map(({ reason }) => reason)].some((text) =>
      text.toLowerCase().includes(wanted),
    ),
  );
  return html`${tally(standings)}
<section><div class="scroll"><table id="fleet"><thead><tr><th>Vehicle</th><th>State</th><th>Why</th><th>Pose</th>
<th class="number">Error bound</th><th class="number">ATE, 30 s</th><th class="number">Last fix</th><th class="number">Speed</th></tr></thead>
<tbody>${found.slice(0, MOST_ROWS).map(row)}</tbody></table></div>
<p class="note">${footnote(standings.length, found.length)}</p></section>`;
}
