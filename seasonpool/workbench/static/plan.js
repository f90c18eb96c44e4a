// The Plan page. The server works out every forecast, saved or not; this turns entries into edits and shows the answers.

import { replaceChart } from "./report/charts.js";
import { readDraft, writeDraft } from "./draft.js";
import { readEntry } from "./entry.js";
import { Grid } from "./grid.js";
import { $, Refusal, STALE, amount, api, change, count, embedded, latest, make } from "./shared.js";
import { reloadAndSay, say, signed } from "./shared.js";

const sheet = embedded("sheet");
const { columns, whole, parts } = sheet;
const chart = embedded("timeline");
const NEWER = "A newer release came in after you typed your changes. They are shown on it: check them, then save.";

const differs = (one, other) => Math.abs(one - other) > 1e-6 * Math.max(Math.abs(one), Math.abs(other), 1e-3);
const sameSubset = (one, other) => JSON.stringify(one) === JSON.stringify(other);

// Return the grid's rows. `preview` has the forecasts with the draft, which are the saved ones if there is none.
function layOut(preview) {
  const typical = Math.max(...whole.forecast.slice(1), ...whole.baseline.slice(1));
  const decimals = (size) => (size >= 100 ? 0 : size >= 10 ? 1 : 2);
  const measure = (name, text, style = "") => ({ name, style, cells: columns.map((_, at) => ({ text: text(at) })) });
  const numbers = (values) => (at) => amount(values[at], values.every((value) => value % 1 === 0) ? 0 : decimals(typical));
  const editable = (line, now, style) => {
    const digits = decimals(line === whole ? typical : Math.max(...line.forecast.slice(1), ...line.baseline.slice(1)));
    const cells = now.map((value, at) => ({
      text: amount(value, digits),
      style: differs(value, line.forecast[at]) ? "unsaved" : differs(value, line.baseline[at]) ? "overridden" : "",
    }));
    return { name: line.name, line, now, style, cells };
  };
  const now = preview.whole;
  const added = (at) => (differs(now[at], whole.baseline[at]) ? signed(now[at] - whole.baseline[at], decimals(typical)) : "");
  const unsaved = now.some((value, at) => differs(value, whole.forecast[at]));
  const interval = (values) => (at) => (unsaved && differs(now[at], whole.forecast[at]) ? "…" : numbers(values)(at));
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
      kind: sheet.by === "unique_id" ? null : sheet.by,
      href: `/plan?${part.query}`,
    })),
  ];
}

const SAVED = { whole: whole.forecast, parts: parts.map(({ forecast }) => forecast), periods: null };
const grid = new Grid($("#grid"), columns, layOut(SAVED), {
  onType: (range, text) => enter(() => typed(range, text)),
  onPaste: (range, block) => enter(() => (block.flat().length > 1 ? pasted(range, block) : typed(range, block[0][0], true))),
  onClear: (range) => clear(range),
});

const inWords = ({ kind, value }) =>
  ({ set: `set to ${amount(value)}`, add: signed(value), percent: `${value < 0 ? "−" : "+"}${Math.abs(value)}%` })[kind];

function edit(row, first, last, entry, what = inWords(entry)) {
  const { line } = grid.rows[row];
  const when = first === last ? columns[first].name : `${columns[first].name} to ${columns[last].name}`;
  const words = [line.title, when, what];
  return { subset: line.subset, start: columns[first].start, end: columns[last].end, ...entry, words };
}

// Return the edits that put one entry into some cells of a row. A percentage is one override of the whole span.
function editsOf(row, places, entry) {
  const { line, now } = grid.rows[row];
  const { kind, value } = entry;
  // An entry changes the number that is shown. A group's override starts from the baseline, so where the two differ
  // the result is sent in its place.
  if (kind !== "set" && line.items > 1 && places.some((at) => differs(now[at], line.baseline[at]))) {
    return places.map((at) => {
      const result = kind === "add" ? now[at] + value : now[at] * (1 + value / 100);
      return edit(row, at, at, { kind: "set", value: result }, `${inWords(entry)}, to ${amount(result)}`);
    });
  }
  return kind === "percent" ? [edit(row, places[0], places.at(-1), entry)] : places.map((at) => edit(row, at, at, entry));
}

function forecastRows(rows) {
  const own = rows.filter((row) => grid.rows[row]?.line);
  if (!own.length) throw new Refusal("Only forecasts can be changed: the row Forecast, and the rows of its parts.");
  return own;
}

const withoutTotal = (places) => (places.length > 1 ? places.filter(Boolean) : places);

function typed(range, text, pasted = false) {
  const entry = readEntry(text, pasted);
  return forecastRows(range.rows).flatMap((row) => editsOf(row, withoutTotal(range.columns), entry));
}

// Only the cells that differ from what is shown become overrides.
function pasted({ rows: [top], columns: [left] }, block) {
  if (top + block.length > grid.rows.length || block.some((texts) => left + texts.length > columns.length)) {
    const size = `${count(block.length, "row")} of ${count(block[0].length, "cell")}`;
    throw new Refusal(`The ${size} that you pasted would run past the edge of the grid. Nothing was changed.`);
  }
  return forecastRows(block.map((_, down) => top + down)).flatMap((row) => {
    const texts = block[row - top];
    return withoutTotal(texts.map((_, right) => left + right)).flatMap((place) => {
      const text = texts[place - left].trim();
      const entry = text && readEntry(text, true);
      const before = Number(grid.rows[row].cells[place].text.replaceAll(",", "").replace("−", "-"));
      return !entry || (entry.kind === "set" && entry.value === before) ? [] : editsOf(row, [place], entry);
    });
  });
}

const within = (inner, outer) => sameSubset(inner.subset, outer.subset) && inner.start >= outer.start && inner.end <= outer.end;
const without = (gone) => readDraft().entries.map((edits) => edits.filter((each) => !gone(each)));
const past = []; // earlier states of the draft, for Ctrl+Z

function revise(entries) {
  past.push(readDraft().entries);
  say(null);
  writeDraft({ entries, release: sheet.release });
}

// Entries are tried one after another, and join the draft only if the server can meet them.
let queue = Promise.resolve();
function enter(read) {
  queue = queue
    .then(async () => {
      const edits = read();
      const entries = [...without((old) => edits.some((each) => each.kind === "set" && within(old, each))), edits];
      known = { key: JSON.stringify(entries.flat()), preview: await ask(entries.flat()) };
      revise(entries);
      await shown; // the next entry may change these numbers
    })
    .catch((fault) => say(fault.message));
}

function clear(range) {
  const places = withoutTotal(range.columns);
  const [start, end] = [columns[places[0]].start, columns[places.at(-1)].end];
  const subsets = range.rows.map((row) => grid.rows[row].line?.subset);
  revise(without((old) => subsets.some((subset) => sameSubset(subset, old.subset)) && old.start <= end && old.end >= start));
}

const bare = (edits) => edits.map(({ words, ...rest }) => rest);
let known = {}; // the last preview, so that an entry is not worked out twice

async function ask(edits) {
  if (known.key === JSON.stringify(edits)) return known.preview;
  return edits.length ? api(`preview${location.search}`, { edits: bare(edits) }) : SAVED;
}

let shown;
const refresh = () => (shown = showLatest());
const showLatest = latest(
  () => ask(readDraft().entries.flat()).catch((fault) => (say(fault.message), SAVED)),
  (preview) => {
    if (preview.release && preview.release !== sheet.release) return location.reload();
    grid.show(layOut(preview));
    showTiles(preview);
    showChart(preview);
    showDraft(preview);
  },
);

function showTiles({ whole: [now] }) {
  const unsaved = differs(now, whole.forecast[0]);
  $("#tiles").classList.toggle("unsaved", unsaved);
  $("#total").textContent = amount(now);
  $("#on-last-year").textContent = change(now, sheet.year_earlier[0]);
  $("#on-baseline").textContent = differs(now, whole.baseline[0]) ? signed(now - whole.baseline[0]) : "None";
}

function showChart({ periods }) {
  const saved = chart.columns.forecast;
  const edited = saved.map((_, place) => periods?.[place - saved.length + periods.length] ?? null);
  const changed = edited.map((value, place) => value !== null && differs(value, saved[place]));
  // The line leaves the saved forecast a period before each change, and rejoins it a period after.
  const draft = edited.map((value, place) => (changed[place - 1] || changed[place] || changed[place + 1] ? value : null));
  replaceChart($("#chart"), changed.includes(true) ? { spec: chart.drafting, columns: { ...chart.columns, draft } } : chart);
}

function showDraft({ all_items: totals }) {
  const edits = readDraft().entries.flat();
  $("#draft").hidden = !edits.length;
  $("#draft-count").textContent = count(edits.length, "unsaved change");
  const [before, after] = totals ?? [];
  const moved = totals && (differs(before, after) ? `${amount(before)} → ${amount(after)} (${signed(after - before)})` : "no change");
  for (const element of document.querySelectorAll(".draft-total")) element.textContent = moved ? `All items: ${moved}` : "";
  $("#edits").replaceChildren(...edits.map(editRow));
  if (!edits.length) $("#saving").close();
}

function editRow(each) {
  const onclick = () => revise(without((old) => JSON.stringify(old) === JSON.stringify(each)));
  const remove = make("button", { type: "button", className: "plain", ariaLabel: `Remove ${each.words.join(", ")}`, onclick }, "Remove");
  return make("tr", {}, ...[...each.words, remove].map((content) => make("td", {}, content)));
}

async function review() {
  document.activeElement.matches(".editor") && document.activeElement.blur();
  await queue;
  if (!readDraft().entries.length || $("#saving").open) return;
  say(null, "fault", $("#save-fault"));
  $("#reason").value = readDraft().reason;
  $("#author").value = localStorage.getItem("author") ?? $("#author").value;
  $("#saving").showModal();
}

async function save(event) {
  event.preventDefault();
  const { entries, release } = readDraft();
  const [reason, author] = [$("#reason").value, $("#author").value];
  localStorage.setItem("author", author);
  $("#publish").disabled = true;
  try {
    const saved = await api("overrides", { release, edits: bare(entries.flat()), reason, author });
    removeEventListener("draft", refresh);
    writeDraft({ entries: [] });
    const done = `Saved ${count(entries.flat().length, "change")} and published release ${saved.release}.`;
    reloadAndSay([done, ...saved.notes].join(" "));
  } catch (fault) {
    if (fault.status === STALE) return reloadAndSay(`Nothing was saved. ${NEWER}`, "warning");
    say(fault.message, "fault", $("#save-fault"));
    $("#publish").disabled = false;
  }
}

$("#review").addEventListener("click", review);
$("#discard").addEventListener("click", () => revise([]));
$("#saving form").addEventListener("submit", save);
$("#reason").addEventListener("change", ({ target }) => writeDraft({ reason: target.value }));
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey)) return;
  if (event.key === "s") review();
  else if (event.key === "z" && !event.target.matches("input") && past.length) writeDraft({ entries: past.pop(), release: sheet.release });
  else return;
  event.preventDefault();
});

if (readDraft().entries.length && readDraft().release !== sheet.release) {
  if ($("#message").hidden) say(NEWER, "warning");
  writeDraft({ release: sheet.release });
}
addEventListener("draft", refresh);
refresh();
grid.ready.then(() => grid.select(grid.rows.findIndex(({ line }) => line), 1));
