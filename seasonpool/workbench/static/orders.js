// The Orders page. The server keeps no upload, so the download sends the same form again.

import { $, make, request, say } from "./shared.js";

const form = $("#stock-form");
let sent;

async function send(button, url, body, then) {
  button.disabled = true;
  say(null);
  try {
    const size = [...body.values()].reduce((sum, value) => sum + (value.size ?? 0), 0);
    if (size > form.dataset.limit) throw new Error(form.dataset.tooLarge);
    await then(await request(url, body));
  } catch (fault) {
    say(fault.message);
  }
  button.disabled = false;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  sent = new FormData();
  for (const [name, value] of new FormData(form)) if (value.name ?? value) sent.append(name, value);
  $("#orders").replaceChildren();
  send(form.querySelector("button"), "/orders", sent, async (response) => {
    $("#orders").innerHTML = await response.text(); // a template of ours, in which every value is escaped
    $("#orders h2").focus();
  });
});

$("#orders").addEventListener("click", ({ target }) => {
  if (!target.matches("button")) return;
  send(target, "/api/v1/orders?format=xlsx", sent, async (response) => {
    const href = URL.createObjectURL(await response.blob());
    make("a", { href, download: "orders.xlsx" }).click();
    URL.revokeObjectURL(href);
  });
});
