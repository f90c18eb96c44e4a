import assert from "node:assert/strict";
import { test } from "node:test";
import { cleared, typed, withAdded } from "../../seasonpool/workbench/static/edits.js";
import { pasted } from "../../seasonpool/workbench/static/paste.js";

// A total and three days. Row 0 cannot be edited, row 1 is the whole, and the others are stores with numbers for names.
const [MON, TUE, WED] = ["2024-01-01", "2024-01-02", "2024-01-03"];
const periods = [MON, TUE, WED].map((day) => ({ name: day, start: day, end: day }));
const row = (name, now) => ({ name, now, digits: 0, line: { title: name, subset: name, forecast: now } });
const grid = {
  columns: [{ name: "the next 3 days", label: "Total", start: MON, end: WED }, ...periods],
  rows: [
    { name: "Baseline" },
    { ...row("Forecast", [660.4, 110.4, 220, 330]), isWhole: true },
    row("1", [600.4, 100.4, 200, 300]),
    row("2", [60, 10, 20, 30]),
  ],
};
const cells = (...columns) => ({ rows: [2], columns });
const brief = (edits) => edits.map(({ subset, start, end, kind, value }) => [subset, start, end, kind, value]);
const paste = (range, ...lines) =>
  brief(
    pasted(
      grid,
      range,
      lines.map((line) => line.split("|")),
    ),
  );

test("a number goes into each cell, and a percentage covers the span", () => {
  assert.deepEqual(
    typed(grid, cells(1, 2), "5").map(({ start }) => start),
    [MON, TUE],
  );
  assert.deepEqual(brief(typed(grid, cells(1, 2), "+5%")), [["1", MON, TUE, "percent", 5]]);
});

test("a total is not edited together with what it sums", () => {
  assert.deepEqual(brief(typed(grid, cells(0), "5")), [["1", MON, WED, "set", 5]]);
  assert.deepEqual(brief(typed(grid, cells(0, 1), "5")), [["1", MON, MON, "set", 5]]);
  const all = { rows: [1, 2, 3], columns: [1] };
  assert.deepEqual(brief(typed(grid, all, "+5%")), [["Forecast", MON, MON, "percent", 5]]);
  assert.throws(() => typed(grid, all, "+5"), /not both/);
});

test("a paste skips the cells that are empty or unchanged, however they are rounded", () => {
  for (const same of ["100", "100.4", "100,4", "100.400", "1.004E+02"])
    assert.deepEqual(paste(cells(1), `${same}||7`), [["1", WED, WED, "set", 7]]);
  assert.deepEqual(paste(cells(1), "100.2|+200"), [
    ["1", MON, MON, "set", 100.2],
    ["1", TUE, TUE, "add", 200],
  ]);
});

test("names and headings say where a paste goes, even names that are numbers", () => {
  const changed = [["2", TUE, TUE, "set", 21]];
  assert.deepEqual(paste(cells(3), "2|60|10|21", "1|600|100|200"), changed);
  assert.deepEqual(paste(cells(3), `store|${TUE}`, "2|21"), changed);
  assert.throws(() => paste(cells(1), "store|2023-12-31", "2|21"), /no column/);
  assert.throws(() => paste(cells(1), `store|${TUE}`, "2|21", "2|22"), /twice/);
  assert.throws(() => paste(cells(1), `dept toys|${TUE}`, "Forecast|21"), /are for dept toys/);
});

test("pasted totals that only follow their parts are no edits, and others come last", () => {
  const lines = ["Forecast|665|110|225|330", "2|65|10|25|30"];
  assert.deepEqual(paste(cells(1), ...lines), [["2", TUE, TUE, "set", 25]]);
  assert.deepEqual(paste(cells(1), "2|100|10|25|30"), [
    ["2", TUE, TUE, "set", 25],
    ["2", MON, WED, "set", 100],
  ]);
});

test("an entry outside the forecasts is refused", () => {
  assert.throws(() => typed(grid, { rows: [0], columns: [1] }, "5"), /Only forecasts/);
  assert.throws(() => paste(cells(3), "7|8"), /past the edge/);
  assert.throws(() => paste(cells(1), "7", "8", "9"), /past the edge/);
});

test("Delete takes one cell out of a percentage, and refuses to divide a total", () => {
  const left = cleared(typed(grid, cells(1, 2, 3), "+5%"), grid, cells(2), periods);
  assert.deepEqual(brief(left), [
    ["1", MON, MON, "percent", 5],
    ["1", WED, WED, "percent", 5],
  ]);
  assert.notEqual(left[0].key, left[1].key);
  const total = typed(grid, cells(0), "5");
  assert.throws(() => cleared(total, grid, cells(2), periods), /part of one change/);
  assert.deepEqual(cleared(total, grid, cells(0), periods), []);
});

test("a number typed again replaces the earlier one, unless another edit has built on it", () => {
  const [first, again] = ["5", "6"].map((text) => typed(grid, cells(1), text));
  assert.deepEqual(withAdded(first, again), again);
  assert.equal(withAdded([...first, ...typed(grid, { rows: [1], columns: [1] }, "90")], again).length, 3);
});
