import assert from "node:assert/strict";
import { test } from "node:test";
import { readBlock, readEntry, readNumber } from "../../seasonpool/workbench/static/entry.js";

for (const [text, kind, value] of [
  ["1200", "set", 1200],
  ["0", "set", 0],
  ["=-50", "set", -50],
  ["+50", "add", 50],
  ["−50", "add", -50],
  ["-10%", "percent", -10],
  ["+2,5 %", "percent", 2.5],
  ["1 234,5", "set", 1234.5],
  ["1'234.5", "set", 1234.5],
]) {
  test(`${text} is read as ${kind} ${value}`, () => assert.deepEqual(readEntry(text), { kind, value }));
}

test("a pasted minus sign makes a negative number, and a pasted plus sign still adds", () => {
  assert.deepEqual(readEntry("-50", true), { kind: "set", value: -50 });
  assert.deepEqual(readEntry("+50", true), { kind: "add", value: 50 });
});

test("what is not one clear number is refused", () => {
  for (const text of ["", "+", "--5", "1e3", "1,23,4", "ten", "9".repeat(400)])
    assert.throws(() => readEntry(text), /not a number/);
  assert.throws(() => readEntry("10%"), /up or down/);
});

test("separators that allow one reading are read alike in every locale", () => {
  const cases = { "1,234.5": 1234.5, "1.234,5": 1234.5, "1.234.000": 1234000, "1,234,000": 1234000, "0,125": 0.125 };
  for (const commaIsDecimal of [false, true])
    for (const [text, value] of Object.entries(cases)) assert.equal(readNumber(text, commaIsDecimal), value, text);
});

test("1,234 and 1.234 are refused only in a locale with a decimal comma", () => {
  assert.deepEqual([readNumber("1,234", false), readNumber("1.234", false)], [1234, 1.234]);
  for (const text of ["1,234", "1.234"]) assert.throws(() => readNumber(text, true), /thousands or a decimal/);
});

test("a copied block keeps its empty cells, and loses its last line end", () => {
  for (const end of ["\n", "\r\n", "\r"])
    assert.deepEqual(readBlock(`1\t${end}\t4${end}`), [
      ["1", ""],
      ["", "4"],
    ]);
});
