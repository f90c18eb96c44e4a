// The Plan page. The server works out every forecast, saved or not; this keeps the draft and shows the answers.

import { replaceChart } from "/static/report/charts.js";
import { readDraft, writeDraft } from "./draft.js";
import { cleared, typed, withAdded } from "./edits.js";
import { Grid } from "./grid.js";
import { amount, change, count, decimals, differs, signed } from "./numbers.js";
import { pasted } from "./paste.js";
import { layout, periods, settle, sheet } from "./preview.js";
import { NEWER, resumeReview, review, showDraft } from "./saving.js";
import { $, embedded, request, say, sayFault, targetOf } from "./shared.js";

/** @type {Api.Timeline} */
const chart = embedded("timeline");
const { columns, whole, parts } = sheet;
const CHART_PRECISION = 1e-6; // the server rounds the chart's numbers
/** @type {Forecasts} */
const SAVED = { whole: whole.forecast, parts: parts.map(({ forecast }) => forecast) };

/** @type {(line: Api.Row) => number} */
const digitsOf = (line) => decimals(Math.max(...line.forecast.slice(1), ...line.baseline.slice(1)));

/** @type {(line: Api.Row, now: number[], style: string) => GridRow} */
function editable(line, now, style) {
  const digits = digitsOf(line);
  const cells = now.map((value, at) => ({
    text: amount(value, digits),
    style: differs(value, line.forecast[at]) ? "unsaved" : differs(value, line.baseline[at]) ? "overridden" : "",
  }));
  return { name: line.name, line, now, digits, style, cells };
}

/**
 * Return the grid's rows. The download has the same rows, in the same order.
 * @param {Forecasts} preview
 * @returns {GridRow[]}
 */
function layOut(preview) {
  const measure = (name, text, style = "") => ({ name, style, cells: columns.map((_, at) => ({ text: text(at) })) });
  const numbers = (values) => (at) =>
    amount(values[at], values.every((value) => value % 1 === 0) ? 0 : digitsOf(whole));
  const now = preview.whole;
  const added = (at) =>
    differs(now[at], whole.baseline[at]) ? signed(now[at] - whole.baseline[at], digitsOf(whole)) : "";
  const interval = (values) => (at) => (differs(now[at], whole.forecast[at]) ? "…" : numbers(values)(at));
  return [
    measure("A year earlier", numbers(sheet.year_earlier)),
    measure("Baseline", numbers(whole.baseline)),
    measure("Overrides", added),
    { ...editable(whole, now, "final"), isWhole: true },
    measure("On a year earlier", (at) => change(now[at], sheet.year_earlier[at]), "quiet"),
    measure("80% interval, high", interval(sheet.hi_80), "quiet"),
    measure("80% interval, low", interval(sheet.lo_80), "quiet"),
    ...sheet.budgets.flatMap(({ name, amounts }) => [
      measure(name, numbers(amounts), "first"),
      measure(`Gap to ${name}`, (at) => (amounts[at] === null ? "" : signed(now[at] - amounts[at], digitsOf(whole)))),
    ]),
    ...parts.map((part, place) => ({
      ...editable(part, preview.parts[place], place ? "part" : "first part"),
      kind: sheet.by === "unique_id" || part.name.startsWith(sheet.by ?? "") ? null : sheet.by,
      href: `/plan?${part.query}`,
    })),
  ];
}

/** @param {Forecasts} preview */
function showTiles({ whole: [now] }) {
  const unsaved = differs(now, whole.forecast[0]);
  $("#tiles").classList.toggle("unsaved", unsaved);
  $("#total").textContent = amount(now);
  $("#on-last-year").textContent = change(now, sheet.year_earlier[0]);
  $("#on-baseline").textContent = differs(now, whole.baseline[0]) ? signed(now - whole.baseline[0]) : "None";
}

/** @param {Forecasts} preview */
function showChart({ periods: totals }) {
  const saved = chart.columns.forecast;
  const edited = saved.map((_, place) => totals?.[place - saved.length + totals.length] ?? null);
  const changed = edited.map((value, place) => value !== null && differs(value, saved[place] ?? 0, CHART_PRECISION));
  // The line leaves the saved forecast a period before each change, and rejoins it a period after.
  const draft = edited.map((value, place) =>
    changed[place - 1] || changed[place] || changed[place + 1] ? value : null,
  );
  replaceChart(
    $("#chart"),
    changed.includes(true) ? { spec: chart.drafting, columns: { ...chart.columns, draft } } : chart,
  );
}

/** @param {Api.Preview | null} preview */
async function show(preview) {
  if (preview && preview.release !== sheet.release) {
    location.reload();
    return new Promise(() => {}); // nothing more may be done on the old numbers
  }
  showTiles(preview ?? SAVED);
  showChart(preview ?? SAVED);
  showDraft(preview, (change) => inTurn(() => revise(change)));
  await grid.show(layOut(preview ?? SAVED));
}

// Changes to the draft wait for one another, since each may start from the numbers that the last one left.
let queue = Promise.resolve();
function inTurn(work) {
  queue = queue.then(work).catch(sayFault);
}

/** @type {DraftEdit[][]} */
const past = []; // earlier states of the draft, for Ctrl+Z

/**
 * Change the draft and show the result. If the server refuses one of the `added` edits, the draft stays as it was.
 * @type {(change: (edits: DraftEdit[]) => DraftEdit[], added?: DraftEdit[]) => Promise<void>}
 */
async function revise(change, added = []) {
  const before = readDraft().entries;
  const preview = await settle(change(before), added);
  past.push(before);
  say(null);
  await show(preview);
}

/** @param {DraftEdit[]} edits */
function add(edits) {
  const { seen, measure } = sheet;
  const named = (words) => (measure === "units" ? words : [words[0], words[1], `${words[2]} in ${measure}`]);
  const added = edits.map((edit) => ({ ...edit, seen, measure, words: named(edit.words) }));
  return revise((draft) => withAdded(draft, added), added);
}

/** Return the grid with all its parts, since a block from the download has those that are not on screen too. */
async function withAllParts() {
  if (parts.length === sheet.part_count) return grid;
  /** @type {Api.Row[]} */
  const all = await (await request(`/plan/parts?${layout}`)).json();
  const further = all.slice(parts.length).map((part) => editable(part, part.forecast, "part"));
  return { columns, rows: [...grid.rows, ...further] };
}

/** @type {(range: CellRange, block: string[][]) => Promise<void>} */
async function paste(range, block) {
  const edits = pasted(block.flat().length > 1 ? await withAllParts() : grid, range, block);
  if (!edits.length) return say("The pasted forecasts are those of the grid, so nothing was changed.", "done");
  await add(edits);
  if (edits.length > 1) say(`The paste changed ${count(edits.length, "forecast")}.`, "done");
}

/** @param {CellRange} range */
async function clear(range) {
  // What is left of a divided edit gets new keys. So first make sure that a lost answer has not hidden its saving.
  await show(await settle(readDraft().entries));
  await revise((draft) => cleared(draft, grid, range, periods));
}

const grid = new Grid($("#grid"), columns, layOut(SAVED), {
  onType: (range, text) => inTurn(() => add(typed(grid, range, text))),
  onPaste: (range, block) => inTurn(() => paste(range, block)),
  onClear: (range) => inTurn(() => clear(range)),
});
grid.ready.then(() =>
  grid.select(
    grid.rows.findIndex(({ line }) => line),
    1,
  ),
);

$("#review").addEventListener("click", () => inTurn(review));
$("#discard").addEventListener("click", () => inTurn(() => revise(() => [])));
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey)) return;
  if (event.key === "s") {
    for (const editor of document.querySelectorAll(".editor")) editor.blur(); // this enters what was being typed
    inTurn(review);
  } else if (event.key === "z" && !targetOf(event).matches("input")) {
    inTurn(async () => past.length && show(await settle(past.pop() ?? [])));
  } else return;
  event.preventDefault();
});

/** Show the draft that this tab has kept, or has taken over. It may have been typed on an earlier release. */
async function resume() {
  const { entries, basis } = readDraft();
  const preview = await settle(entries).catch((fault) => {
    sayFault(fault);
    return null;
  });
  if (preview?.release === sheet.release) {
    if (basis !== sheet.basis && $("#message").hidden) say(NEWER, "warning");
    writeDraft({ basis: sheet.basis });
  }
  await show(preview);
  resumeReview();
}

inTurn(resume);
addEventListener("draft-taken-over", () => inTurn(resume));
