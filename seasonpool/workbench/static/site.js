// On every page: the search, menus, the count of unsaved edits, and the watch for a new release.

import { readDraft } from "./draft.js";
import { showOvertaken } from "./notices.js";
import { $, api, latest, make, say, sayFault, targetOf } from "./shared.js";

const WATCH_EVERY = 10_000; // milliseconds

/** Suggest items and attribute values in `list` while the planner types in `box`. */
function search(box, list) {
  const options = () => [...list.querySelectorAll("a")];
  const open = (shown) => {
    list.hidden = !shown;
    box.ariaExpanded = shown;
  };
  const choose = (chosen) => {
    for (const option of options()) option.ariaSelected = String(option === chosen);
    box.setAttribute("aria-activedescendant", chosen?.id ?? "");
  };
  /** @type {(match: Api.Match, place: number) => HTMLElement} */
  const option = ({ name, kind, query, item }, place) => {
    const href = `${item && location.pathname === "/why" ? "/why" : "/plan"}?${query}`;
    return make("a", { href, id: `found-${place}`, role: "option", tabIndex: -1 }, name, make("small", {}, kind));
  };
  const suggest = latest(
    async (text) => (text ? api("search", { query: `${new URLSearchParams({ text })}` }) : null),
    (found) => {
      list.replaceChildren(...(found?.length ? found.map(option) : [make("p", {}, "No item or attribute matches.")]));
      choose(options()[0]);
      open(found !== null);
    },
  );
  let answered; // keys wait for this, so that Enter opens a match of the whole text
  box.addEventListener("input", () => {
    answered = suggest(box.value.trim()).catch(sayFault);
  });
  box.addEventListener("blur", () => open(false));
  list.addEventListener("mousedown", (event) => event.preventDefault()); // or the box would blur before the click
  box.addEventListener("keydown", async (event) => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step) event.preventDefault();
    await answered;
    const place = options().findIndex((option) => option.ariaSelected === "true");
    if (step) choose(options().at((place + step) % options().length));
    if (event.key === "Enter") options()[place]?.click();
    if (event.key === "Escape") open(false);
  });
  document.addEventListener("keydown", (event) => {
    if (event.key !== "/" || targetOf(event).matches("input, textarea")) return;
    event.preventDefault();
    box.focus();
  });
}

function closeMenus(except) {
  for (const menu of document.querySelectorAll(".menu[open]")) menu.toggleAttribute("open", menu.contains(except));
}

function countUnsaved() {
  const { length } = readDraft().entries;
  Object.assign($("#unsaved-count"), { textContent: length, hidden: !length });
}

/** Offer a newer release if there is one. A page that is waiting for the first release reloads at once. */
async function watch() {
  const shown = document.body.dataset.release;
  const current = document.hidden ? null : await api("status").catch(() => null);
  if (!current?.release || current.release === shown) return;
  if (shown) $("#newer").hidden = false;
  else if (document.body.dataset.waiting) location.reload();
  showOvertaken().catch(sayFault);
}

if (document.querySelector("#find")) search($("#find"), $("#found"));
document.addEventListener("click", ({ target }) => closeMenus(target));
document.addEventListener("keydown", (event) => {
  if (event.key !== "Escape") return;
  targetOf(event).closest(".menu")?.querySelector("summary")?.focus();
  closeMenus(null);
});
for (const button of document.querySelectorAll("dialog .cancel"))
  button.onclick = () => button.closest("dialog")?.close();
$("#message").addEventListener("click", () => getSelection()?.isCollapsed && say(null));
$("#newer button").addEventListener("click", () => location.reload());
addEventListener("draft", countUnsaved);
countUnsaved();
addEventListener("focus", watch);
setInterval(watch, WATCH_EVERY);
const [message, tone] = JSON.parse(sessionStorage.getItem("message") ?? "[null]"); // left by reloadAndSay
say(message, tone);
sessionStorage.removeItem("message");
