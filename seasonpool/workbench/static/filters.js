// A filter menu for each attribute. Applying it puts the ticked values into the address of the page.

import { amount } from "./numbers.js";
import { $, api, latest, make, sayFault } from "./shared.js";

for (const menu of document.querySelectorAll(".filter")) {
  // `others` is the page's query and `within` is the subset's query, both without this attribute's filter.
  const { attribute = "", others, within } = menu.dataset;
  const ticked = new Set(JSON.parse(menu.dataset.ticked ?? "[]"));
  const [box, list, more] = [$("input", menu), $("ul", menu), $("p", menu)];

  /** @param {Api.Value} value */
  const option = ({ name, filter, forecast }) => {
    const onchange = ({ target }) => (target.checked ? ticked.add(filter) : ticked.delete(filter));
    const tick = make("input", { type: "checkbox", checked: ticked.has(filter), onchange });
    return make("li", {}, make("label", {}, tick, make("span", {}, name), make("small", {}, amount(forecast))));
  };
  const load = latest(
    () => api("values", { query: `${within}&${new URLSearchParams({ attribute, text: box.value.trim() })}` }),
    ({ values, total }) => {
      list.replaceChildren(...values.map(option));
      const rest = total - values.length;
      more.textContent = rest ? `${rest.toLocaleString("en")} more. Type to narrow them.` : total ? "" : "No match.";
    },
  );
  const refresh = () => load().catch(sayFault);

  menu.addEventListener("toggle", () => {
    if (!menu.hasAttribute("open")) return;
    box.focus();
    refresh();
  });
  box.addEventListener("input", refresh);
  $("form", menu).addEventListener("submit", (event) => {
    event.preventDefault();
    const query = new URLSearchParams(others);
    const only = !ticked.size && box.value && list.children.length === 1 && list.querySelector("input");
    if (only) only.click(); // Enter ticks the only value that matches what was typed
    for (const filter of ticked) query.append("is", filter);
    location.search = query.toString();
  });
}
