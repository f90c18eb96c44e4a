// Notices that stay on every page until the planner answers them: edits that have left the draft, drafts of tabs that
// are gone, and overrides of hers that a colleague has replaced.

import { abandonedDrafts, readDraft, takeOver } from "./draft.js";
import { count } from "./numbers.js";
import { $, make, request, sayFault } from "./shared.js";

const OWN = `own overrides ${document.body.dataset.home}`;
const MAX_OWN = 10_000; // the latest ids that are remembered
const NAMED = 3; // edits that the offer of a draft names

const [kept, offers, overtaken] = ["notices", "offers", "overtaken"].map((id) => make("div", { id, role: "status" }));

/** @type {(tone: string, heading: string, lines: string[], actions: Record<string, () => unknown>) => HTMLElement} */
const notice = (tone, heading, lines, actions) =>
  make(
    "div",
    { className: `callout notice ${tone}` },
    make("b", {}, heading),
    make("ul", {}, ...lines.map((line) => make("li", {}, line))),
    ...Object.entries(actions).map(([label, onclick]) => make("button", { className: "button small", onclick }, label)),
  );

/** @returns {[tone: string, heading: string, lines: string[]][]} */
const readKept = () => JSON.parse(sessionStorage.getItem("notices") ?? "[]");

function showKept(notices = readKept()) {
  sessionStorage.setItem("notices", JSON.stringify(notices));
  const dismiss = (place) => () => showKept(notices.filter((_, other) => other !== place));
  kept.replaceChildren(...notices.map((each, place) => notice(...each, { Dismiss: dismiss(place) })));
}

/**
 * Show a notice in this tab until it is dismissed.
 * @type {(tone: "warning" | "done", heading: string, lines: string[]) => void}
 */
export const keepNotice = (tone, heading, lines) => showKept([...readKept(), [tone, heading, lines]]);

async function showOffers() {
  const offer = (key) => {
    const edits = readDraft(key).entries.flat();
    const lines = edits.slice(0, NAMED).map(({ words }) => words.join(", "));
    if (edits.length > NAMED) lines.push(`and ${edits.length - NAMED} more`);
    // The tab may have been reopened since the offer was made, or another tab may have taken its draft.
    const ifStillAbandoned = (act) => async () => {
      if ((await abandonedDrafts()).includes(key)) act();
      showOffers();
    };
    return notice("warning", `A tab that is closed left ${count(edits.length, "unsaved change")}.`, lines, {
      "Continue with them": ifStillAbandoned(() => {
        takeOver(key);
        if (location.pathname === "/plan") dispatchEvent(new Event("draft-taken-over"));
        else location.assign("/plan");
      }),
      "Throw them away": ifStillAbandoned(() => localStorage.removeItem(key)),
    });
  };
  offers.replaceChildren(...(await abandonedDrafts()).map(offer));
}

/** @returns {{ids: number[], told: number}} `told` is the last replacing override that she has been told of. */
const readOwn = () => JSON.parse(localStorage.getItem(OWN) ?? "null") ?? { ids: [], told: 0 };
const writeOwn = (changes) => localStorage.setItem(OWN, JSON.stringify({ ...readOwn(), ...changes }));

/**
 * Remember that these overrides were saved from this browser.
 * @param {number[]} ids
 */
export const rememberOwn = (ids) => writeOwn({ ids: [...readOwn().ids, ...ids].slice(-MAX_OWN) });

/** Tell the planner which of the overrides that she saved in this browser have been replaced or adjusted by others. */
export async function showOvertaken() {
  if (!readOwn().ids.length || !document.body.dataset.release) return;
  /** @type {Api.Overtaken} */
  const { lines, total, latest } = await (await request("/changes/overtaken", readOwn())).json();
  const dismiss = () => {
    writeOwn({ told: latest });
    overtaken.replaceChildren();
  };
  const heading = `Someone has changed ${count(total, "override")} of yours.`;
  overtaken.replaceChildren(...(total ? [notice("warning", heading, lines, { Dismiss: dismiss })] : []));
}

$("#message").after(overtaken, offers, kept);
showKept();
showOffers();
showOvertaken().catch(sayFault);
addEventListener("focus", showOffers);
