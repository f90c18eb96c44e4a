// The Orders page. The server keeps no upload, so the download sends the same form again.

import { $, make, request, say, sayFault } from "./shared.js";

const form = $("#stock-form");
let sent; // the form as it was when the orders on show were worked out

/**
 * Post a form with its button disabled, and pass the response to `then`.
 * @param {HTMLButtonElement} button
 * @param {string} url
 * @param {FormData} body
 * @param {(response: Response) => Promise<void>} then
 */
async function send(button, url, body, then) {
  button.disabled = true;
  say(null);
  try {
    const size = [...body.values()].reduce((sum, value) => sum + (value instanceof File ? value.size : 0), 0);
    if (size > Number(form.dataset.limit)) throw new Error(form.dataset.tooLarge);
    await then(await request(url, body));
  } catch (fault) {
    sayFault(fault);
  }
  button.disabled = false;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  sent = new FormData();
  for (const [name, value] of new FormData(form)) {
    const filledIn = value instanceof File ? value.name : value;
    if (filledIn) sent.append(name, value);
  }
  $("#orders").replaceChildren();
  send($("button", form), "/orders", sent, async (response) => {
    $("#orders").innerHTML = await response.text(); // a template of ours, in which every value is escaped
    $("#orders h2").focus();
  });
});

$("#orders").addEventListener("click", ({ target }) => {
  if (!(target instanceof HTMLButtonElement)) return;
  send(target, "/api/v1/orders?format=xlsx", sent, async (response) => {
    const href = URL.createObjectURL(await response.blob());
    make("a", { href, download: "orders.xlsx" }).click();
    URL.revokeObjectURL(href);
  });
});
