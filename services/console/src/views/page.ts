import { html, type Markup } from "@fleetpose/report/markup";

export function pageOf(namespace: string): Markup {
  return html`<!doctype html>
<html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>fleetpose: ${namespace}</title><link rel="icon" href="data:,"><link rel="stylesheet" href="style.css">
<script type="module" src="script.js"></script></head>
<body><header><b>fleetpose</b><a href="#">Fleet: ${namespace}</a>
<input id="find" type="search" placeholder="Find a vehicle or a trouble" aria-label="Find a vehicle or a trouble" maxlength="64">
<button id="leave" type="button" hidden>Sign out</button></header>
<main><p id="fault" class="banner" role="alert" hidden></p>
<form id="entry" hidden><input autocomplete="username" value="${namespace}" hidden><label>Token <input id="token" type="password" autocomplete="current-password" required></label>
<button>Sign in</button></form>
<noscript>The console needs JavaScript.</noscript><div id="view"></div></main></body></html>`;
}
