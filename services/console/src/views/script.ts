/** The browser's part: it asks for the view once a second and puts it in place. The server has escaped all text in it. */
export const SCRIPT = `
const [view, find, fault, entry, token, leave] = ["view", "find", "fault", "entry", "token", "leave"].map((id) =>
  document.getElementById(id),
);
let turn = 0;
let isPressed = false;

function complain(text) {
  fault.hidden = !text;
  if (fault.textContent !== text) fault.textContent = text;
}

// New content must not swallow a click, a selection, the keyboard's place or a table's scroll.
function show(markup, isAsked) {
  const isSelecting = !getSelection().isCollapsed && view.contains(getSelection().anchorNode);
  if (!isAsked && (isPressed || isSelecting)) return isSelecting && complain("Paused while text is selected.");
  const focused = view.contains(document.activeElement) && document.activeElement.hash;
  const scrolled = view.querySelector(".scroll")?.scrollLeft ?? 0;
  view.innerHTML = markup;
  view.querySelector(".scroll")?.scrollTo(scrolled, 0);
  [...view.querySelectorAll("a")].find((link) => link.hash === focused)?.focus({ preventScroll: true });
  complain("");
}

async function refresh(isAsked) {
  const mine = ++turn;
  const held = sessionStorage.getItem("token");
  const query = new URLSearchParams({ vehicle: location.hash.slice(1), find: find.value });
  try {
    const headers = held ? { authorization: "Bearer " + encodeURI(held) } : {};
    const answer = await fetch("view?" + query, { headers, signal: AbortSignal.timeout(10000) });
    const body = await answer.text();
    if (mine !== turn) return;
    entry.hidden = answer.status !== 401;
    leave.hidden = !held || !entry.hidden;
    if (answer.ok) show(body, isAsked);
    else if (entry.hidden) {
      const { message } = JSON.parse(body);
      view.replaceChildren();
      complain(message);
    } else {
      view.replaceChildren();
      complain(held ? "This token is not known." : "");
      return token.focus();
    }
  } catch {
    if (mine !== turn) return;
    complain("The console's server does not answer. What follows is out of date.");
  }
  setTimeout(() => mine === turn && refresh(false), document.hidden ? 10000 : 1000);
}

entry.addEventListener("submit", (event) => {
  event.preventDefault();
  sessionStorage.setItem("token", token.value.trim());
  entry.reset();
  refresh(true);
});
leave.addEventListener("click", () => {
  sessionStorage.removeItem("token");
  refresh(true);
});
find.addEventListener("input", () => (location.hash ? (location.hash = "") : refresh(true)));
addEventListener("hashchange", () => refresh(true));
document.addEventListener("visibilitychange", () => refresh(false));
for (const type of ["pointerdown", "pointerup", "pointercancel", "contextmenu", "blur"]) {
  addEventListener(type, () => (isPressed = type === "pointerdown"));
}
refresh(true);
`;
