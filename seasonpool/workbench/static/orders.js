// The Orders page. The server keeps no upload, so the browser keeps a copy of the files and the terms.

import { keep, recall } from "./kept.js";
import { ago } from "./numbers.js";
import { $, make, request, say, sayFault } from "./shared.js";

const form = $("#stock-form");
const inputs = [...form.querySelectorAll("input")];
const pickers = inputs.filter((input) => input.type === "file");
const terms = inputs.filter((input) => input.type !== "file");
const { stockDay = "", limit, tooLarge } = form.dataset;

/** @type {KeptOrders} */
const kept = (await recall("orders").catch(() => undefined)) ?? { files: {}, terms: {}, termsChanged: null };

async function remember() {
  showKept();
  await keep("orders", kept).catch(() => say("This browser cannot keep the form for your next visit.", "warning"));
}

/** Say which files and terms the page holds, and how old they are. */
function showKept() {
  for (const picker of pickers) {
    const [file, line] = [kept.files[picker.name], $(`#kept-${picker.name}`)];
    line.hidden = !file;
    picker.required = picker.name === "stock" && !file;
    if (!file) continue;
    const copy = picker.value
      ? ""
      : ` This is a copy made ${ago(file.copied)}: if you have changed the file, choose it again.`;
    $("span", line).textContent = `Using ${file.name}, last saved ${ago(file.modified)}.${copy}`;
  }
  $("#kept-terms").textContent = kept.termsChanged ? `You last changed these terms ${ago(kept.termsChanged)}.` : "";
  $("#outdated").hidden = Object.values(kept.files).every((file) => file.stockDay === stockDay);
}

/** @param {HTMLInputElement} picker */
function forget(picker) {
  picker.value = "";
  delete kept.files[picker.name];
}

/**
 * Copy the file that is chosen in `picker`. A browser refuses to read a file that has changed since it was chosen. The
 * earlier copy is then dropped too, since it is no longer what the planner means.
 * @param {HTMLInputElement} picker
 */
async function copyFile(picker) {
  const file = picker.files?.[0];
  if (!file) return;
  try {
    if (file.size > Number(limit)) throw new Error(tooLarge);
    const bytes = await file.arrayBuffer().catch(() => {
      throw new Error(`${file.name} has been changed or moved since you chose it. Choose it again.`);
    });
    kept.files[picker.name] = { name: file.name, bytes, modified: file.lastModified, copied: Date.now(), stockDay };
  } catch (fault) {
    forget(picker);
    throw fault;
  } finally {
    await remember();
  }
}

async function workOut() {
  const button = $("#work-out");
  button.disabled = true;
  say(null);
  $("#orders").replaceChildren();
  try {
    await Promise.all(pickers.map(copyFile));
    const [body, files] = [new FormData(), Object.entries(kept.files)];
    if (files.reduce((sum, [, file]) => sum + file.bytes.byteLength, 0) > Number(limit)) throw new Error(tooLarge);
    for (const [field, { name, bytes }] of files) body.append(field, new Blob([bytes]), name);
    for (const { name, value } of terms) if (value) body.append(name, value);
    const response = await request("/orders", body);
    $("#orders").innerHTML = await response.text(); // a template of ours, in which every value is escaped
  } catch (fault) {
    sayFault(fault);
  }
  button.disabled = false;
}

for (const picker of pickers) {
  picker.addEventListener("change", () => copyFile(picker).catch(sayFault));
  $(`#kept-${picker.name} button`).addEventListener("click", () => {
    forget(picker);
    remember();
  });
}
for (const term of terms) {
  term.value = kept.terms[term.name] ?? "";
  term.addEventListener("input", () => {
    kept.terms[term.name] = term.value;
    kept.termsChanged = Date.now();
    remember();
  });
}
form.addEventListener("submit", (event) => {
  event.preventDefault();
  workOut().then(() => $("#orders").hasChildNodes() && $("#orders h2").focus());
});
$("#orders").addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  const bytes = Uint8Array.from(atob(target.dataset.workbook ?? ""), (letter) => letter.charCodeAt(0));
  const href = URL.createObjectURL(new Blob([bytes]));
  make("a", { href, download: "orders.xlsx" }).click();
  URL.revokeObjectURL(href);
});

showKept();
$("#order-fields").disabled = false; // until now, what was kept would have overwritten an entry
if (kept.files.stock && $("#outdated").hidden) workOut();
