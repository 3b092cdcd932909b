import { DEGREE } from "@fleetpose/geometry";
import type { Quality } from "@fleetpose/messages";
import { html, type Markup } from "@fleetpose/report/markup";
import type { DriveEvent, DriveStory } from "../drive-story.ts";
import type { Standing } from "../fleet-board.ts";
import { boundPlot, trackPlot } from "./plots.ts";
import { badge, metres, NONE, quantity, reasonsOf, span, statusName, timeOfDay } from "./wording.ts";

function figures(quality: Quality): Markup {
  const { errorBound, sigma, sigmaHeading, secondsSinceFix, fixesUsed, fixesRejected, inlierShare, score } = quality;
  const tiles = [
    ["Error bound", metres(errorBound)],
    ["Horizontal σ", metres(Math.hypot(sigma[0], sigma[1]))],
    ["Heading σ", quantity(sigmaHeading / DEGREE, 2, "°").replace(" ", "")],
    ["Last fix", span(secondsSinceFix)],
    ["Fixes rejected", `${fixesRejected} of ${fixesUsed + fixesRejected}`],
    ["LiDAR inliers", quantity(inlierShare && 100 * inlierShare, 0, "%")],
    ...(score ? [["ATE of the drive", metres(score.ate)]] : []),
  ];
  return html`<dl class="tiles">${tiles.map(([name, value]) => html`<div><dt>${name}</dt><dd>${value}</dd></div>`)}</dl>`;
}

function plots({ samples, latest }: DriveStory): Markup | null {
  if (samples.length === 0) return null;
  return html`<section><h2>Track</h2>${trackPlot(samples, latest.place !== null)}</section>
<section><h2>Error bound</h2>${boundPlot(samples)}</section>`;
}

function sensors({ sync, clocks }: Quality): Markup {
  const rows = sync.timing.map(({ sensor, period, rms }) => {
    const offset = clocks.find((clock) => clock.sensor === sensor)?.offset;
    const leftOut = sync.rejected
      .filter((entry) => entry.sensor === sensor)
      .map(({ count, reason }) => `${count} ${reason}`);
    return html`<tr><th scope="row">${sensor}</th>
<td class="number">${sync.silent.includes(sensor) ? html`<b class="level-1">silent</b>` : quantity(1 / period, 0, "Hz")}</td>
<td class="number">${quantity(offset, 3, "s")}</td><td class="number">${quantity(1000 * rms, 1, "ms")}</td>
<td>${leftOut.join(", ") || NONE}</td></tr>`;
  });
  return html`<table id="sensors"><thead><tr><th>Sensor</th><th class="number">Rate</th><th class="number">Clock offset</th>
<th class="number">Jitter</th><th>Left out</th></tr></thead><tbody>${rows}</tbody></table>`;
}

function events(told: readonly DriveEvent[]): Markup {
  if (told.length === 0) return html`<p class="note">Nothing has happened.</p>`;
  const rows = told
    .toReversed()
    .map(
      ({ time, level, code, text }) =>
        html`<tr><td>${timeOfDay(time)}</td><td class="level-${level}">${code}</td><td class="why">${text}</td></tr>`,
    );
  return html`<table id="events"><tbody>${rows}</tbody></table>`;
}

export function vehicleView(standing: Standing): Markup {
  const { story, condition } = standing;
  const { vehicle, drive, status, place, distance } = story.latest;
  const where = place && ` · ${(place.latitude / DEGREE).toFixed(6)}°, ${(place.longitude / DEGREE).toFixed(6)}°`;
  return html`<h1>${vehicle} ${badge(condition)}</h1>
<p class="note">Drive ${drive} · ${metres(distance)} · ${statusName(status)}${where}</p>
<ul id="reasons" class="${condition}">${reasonsOf(standing).map((text) => html`<li>${text}</li>`)}</ul>
${figures(story.latest)}
<div class="pairs">${plots(story)}
<section><h2>Sensors</h2><div class="scroll">${sensors(story.latest)}</div></section>
<section><h2>Events</h2>${events(story.events)}</section></div>`;
}
