import assert from "node:assert/strict";
import { test } from "node:test";
import { bare, pasted, replaces, touching, typed } from "../../seasonpool/workbench/static/edits.js";

// A total and three days. Row 0 cannot be edited, and row 1 is one item's forecast.
const [MON, TUE, WED] = ["2024-01-01", "2024-01-02", "2024-01-03"];
const subset = { item: ["a"] };
const now = [600, 100, 200, 300];
const grid = {
  columns: [
    { name: "Total", start: MON, end: WED },
    ...[MON, TUE, WED].map((day) => ({ name: day, start: day, end: day })),
  ],
  rows: [{}, { now, line: { title: "a", items: 1, subset, baseline: now } }],
  plain: (_, column) => String(now[column]),
};
const cells = (...columns) => ({ rows: [1], columns });
const edit = (start, end, kind, value) => ({ subset, start, end, kind, value, on_top: true, by_days: undefined });

test("a number goes into each cell, and a percentage covers the span", () => {
  assert.deepEqual(bare(typed(grid, cells(1, 2), "5")), [edit(MON, MON, "set", 5), edit(TUE, TUE, "set", 5)]);
  assert.deepEqual(bare(typed(grid, cells(1, 2), "+5%")), [edit(MON, TUE, "percent", 5)]);
});

test("the total is edited only when it alone is selected", () => {
  assert.deepEqual(bare(typed(grid, cells(0), "5")), [edit(MON, WED, "set", 5)]);
  assert.deepEqual(bare(typed(grid, cells(0, 1), "5")), [edit(MON, MON, "set", 5)]);
});

test("a paste skips the cells that are empty or unchanged", () => {
  assert.deepEqual(bare(pasted(grid, cells(1), [["100", "", "7"]])), [edit(WED, WED, "set", 7)]);
});

test("an entry outside the forecasts is refused", () => {
  assert.throws(() => typed(grid, { rows: [0], columns: [1] }, "5"), /Only forecasts/);
  assert.throws(() => pasted(grid, cells(3), [["1", "2"]]), /past the edge/);
  assert.throws(() => pasted(grid, cells(1), [["1"], ["2"]]), /past the edge/);
});

test("a range touches the edits of its row that overlap it", () => {
  const edits = [edit(MON, TUE), edit(WED, WED), { ...edit(TUE, TUE), subset: {} }];
  assert.deepEqual(edits.map(touching(grid, cells(2))), [true, false, false]);
});

test("only a number that is set over all of an earlier edit replaces it", () => {
  const later = [edit(MON, WED, "set"), edit(MON, MON, "set"), edit(MON, WED, "add")];
  assert.deepEqual(
    later.map((each) => replaces(each, edit(MON, TUE, "add"))),
    [true, false, false],
  );
});
