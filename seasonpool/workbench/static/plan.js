// The Plan page. The server works out every forecast, saved or not; this keeps the draft and shows the answers.

import { replaceChart } from "/static/report/charts.js";
import { readDraft, writeDraft } from "./draft.js";
import { bare, pasted, replaces, same, touching, typed } from "./edits.js";
import { Grid } from "./grid.js";
import { amount, change, decimals, differs, signed } from "./numbers.js";
import { NEWER, review, showDraft } from "./saving.js";
import { $, api, embedded, latest, say, sayFault, targetOf } from "./shared.js";

/** @type {Api.Grid} */
const sheet = embedded("sheet");
/** @type {Api.Timeline} */
const chart = embedded("timeline");
const { columns, whole, parts } = sheet;
const CHART_PRECISION = 1e-6; // the server rounds the chart's numbers
/** @type {Forecasts} */
const SAVED = { whole: whole.forecast, parts: parts.map(({ forecast }) => forecast) };

/**
 * Return the grid's rows.
 * @param {Forecasts} preview
 * @returns {GridRow[]}
 */
function layOut(preview) {
  const typical = Math.max(...whole.forecast.slice(1), ...whole.baseline.slice(1));
  const measure = (name, text, style = "") => ({ name, style, cells: columns.map((_, at) => ({ text: text(at) })) });
  const numbers = (values) => (at) =>
    amount(values[at], values.every((value) => value % 1 === 0) ? 0 : decimals(typical));
  const editable = (line, now, style) => {
    const digits = decimals(line === whole ? typical : Math.max(...line.forecast.slice(1), ...line.baseline.slice(1)));
    const cells = now.map((value, at) => ({
      text: amount(value, digits),
      style: differs(value, line.forecast[at]) ? "unsaved" : differs(value, line.baseline[at]) ? "overridden" : "",
    }));
    return { name: line.name, line, now, style, cells };
  };
  const now = preview.whole;
  const added = (at) =>
    differs(now[at], whole.baseline[at]) ? signed(now[at] - whole.baseline[at], decimals(typical)) : "";
  const interval = (values) => (at) => (differs(now[at], whole.forecast[at]) ? "…" : numbers(values)(at));
  return [
    measure("A year earlier", numbers(sheet.year_earlier)),
    measure("Baseline", numbers(whole.baseline)),
    measure("Overrides", added),
    { ...editable(whole, now, "final"), name: "Forecast" },
    measure("On a year earlier", (at) => change(now[at], sheet.year_earlier[at]), "quiet"),
    measure("80% interval, high", interval(sheet.hi_80), "quiet"),
    measure("80% interval, low", interval(sheet.lo_80), "quiet"),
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
function showChart({ periods }) {
  const saved = chart.columns.forecast;
  const edited = saved.map((_, place) => periods?.[place - saved.length + periods.length] ?? null);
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

let known = {}; // the last preview, so that an entry is not worked out twice

/** @type {(edits: DraftEdit[]) => Promise<Forecasts>} */
async function previewOf(edits) {
  if (!edits.length) return SAVED;
  if (same(known.edits, edits)) return known.preview;
  const preview = await api("preview", { query: location.search.slice(1), body: { edits: bare(edits) } });
  known = { edits, preview };
  return preview;
}

const showLatest = latest(
  () =>
    previewOf(readDraft().entries.flat()).catch((fault) => {
      sayFault(fault);
      return SAVED;
    }),
  (preview) => {
    if (preview.release && preview.release !== sheet.release) return location.reload();
    grid.show(layOut(preview));
    showTiles(preview);
    showChart(preview);
    showDraft(preview.all_items, (edit) => inTurn(() => revise(without((old) => same(old, edit)))));
  },
);

// Changes to the draft wait for one another, since each may start from the numbers that the last one left.
let queue = Promise.resolve();
function inTurn(work) {
  queue = queue
    .then(() => shown)
    .then(work)
    .catch(sayFault);
}

const past = []; // earlier states of the draft, for Ctrl+Z
const without = (gone) => readDraft().entries.map((edits) => edits.filter((edit) => !gone(edit)));

function revise(entries) {
  past.push(readDraft().entries);
  say(null);
  writeDraft({ entries, release: sheet.release });
}

// Edits join the draft only if the server accepts them.
async function add(edits) {
  const entries = [...without((old) => edits.some((edit) => replaces(edit, old))), edits];
  await previewOf(entries.flat());
  revise(entries);
}

const grid = new Grid($("#grid"), columns, layOut(SAVED), {
  onType: (range, text) => inTurn(() => add(typed(grid, range, text))),
  onPaste: (range, block) => inTurn(() => add(pasted(grid, range, block))),
  onClear: (range) => inTurn(() => revise(without(touching(grid, range)))),
});
grid.ready.then(() =>
  grid.select(
    grid.rows.findIndex(({ line }) => line),
    1,
  ),
);

$("#review").addEventListener("click", () => inTurn(review));
$("#discard").addEventListener("click", () => inTurn(() => revise([])));
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey)) return;
  if (event.key === "s") {
    for (const editor of document.querySelectorAll(".editor")) editor.blur(); // this enters what was being typed
    inTurn(review);
  } else if (event.key === "z" && !targetOf(event).matches("input")) {
    inTurn(() => past.length && writeDraft({ entries: past.pop(), release: sheet.release }));
  } else return;
  event.preventDefault();
});

if (readDraft().entries.length && readDraft().release !== sheet.release) {
  if ($("#message").hidden) say(NEWER, "warning");
  writeDraft({ release: sheet.release });
}
let shown = showLatest();
addEventListener("draft", () => {
  shown = showLatest();
});
