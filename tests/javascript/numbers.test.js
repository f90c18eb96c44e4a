import assert from "node:assert/strict";
import { test } from "node:test";
import { ago, amount, change, count, differs, signed } from "../../seasonpool/workbench/static/numbers.js";

test("a quantity has fewer decimals the larger it is", () => {
  assert.deepEqual(
    [1234567.8, 12.34, 1.5, 0, -250, null].map((value) => amount(value)),
    ["1,234,568", "12.3", "1.50", "0", "−250", "–"],
  );
});

test("a negative number that rounds to zero has no sign", () => {
  assert.deepEqual([amount(-0), amount(-0.001), amount(-0.4, 0)], ["0", "0.00", "0"]);
});

test("a difference has its sign", () => {
  assert.deepEqual([signed(150), signed(-150), signed(0)], ["+150", "−150", "0"]);
});

test("a percentage has a decimal only under 10%, and needs a positive base", () => {
  assert.deepEqual([change(105, 100), change(109.99, 100), change(50, 100)], ["+5.0%", "+10%", "−50%"]);
  for (const before of [0, -5, null]) assert.equal(change(10, before), "–");
});

test("a noun agrees with its number", () => {
  assert.deepEqual([count(0, "row"), count(1, "row"), count(1200, "row")], ["0 rows", "1 row", "1,200 rows"]);
});

test("rounding error is no difference, at any size", () => {
  assert.ok(!differs(0.1 + 0.2, 0.3) && !differs(1e12, 1e12 + 1) && !differs(0, 1e-12));
  assert.ok(differs(1e6, 1e6 + 1) && differs(0, 0.001));
});

test("an age is in its largest whole unit, and a moment in the future has none", () => {
  assert.deepEqual(
    [-5, 0.5, 1, 119, 4400].map((minutes) => ago(0, minutes * 60_000)),
    ["just now", "just now", "1 minute ago", "1 hour ago", "3 days ago"],
  );
});
