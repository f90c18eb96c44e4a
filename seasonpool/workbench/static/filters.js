// A menu for each attribute, whose ticks become the address of the page.

import { amount } from "./numbers.js";
import { api, latest, make, say } from "./shared.js";

for (const menu of document.querySelectorAll(".filter")) {
  const { attribute, others, within } = menu.dataset; // queries: of the page, and of its subset, without this attribute
  const ticked = new Set(JSON.parse(menu.dataset.ticked));
  const [box, list, more] = ["input", "ul", "p"].map((tag) => menu.querySelector(tag));

  const option = ({ name, filter, forecast }) => {
    const onchange = ({ target }) => (target.checked ? ticked.add(filter) : ticked.delete(filter));
    const tick = make("input", { type: "checkbox", checked: ticked.has(filter), onchange });
    return make("li", {}, make("label", {}, tick, make("span", {}, name), make("small", {}, amount(forecast))));
  };
  const load = latest(
    () => api(`values?${within}&${new URLSearchParams({ attribute, text: box.value.trim() })}`),
    ({ values, total }) => {
      list.replaceChildren(...values.map(option));
      const rest = total - values.length;
      more.textContent = rest ? `${rest.toLocaleString("en")} more. Type to narrow them.` : total ? "" : "No match.";
    },
  );
  const refresh = () => load().catch((fault) => say(fault.message));

  menu.addEventListener("toggle", () => menu.open && (box.focus(), refresh()));
  box.addEventListener("input", refresh);
  menu.querySelector("form").addEventListener("submit", (event) => {
    event.preventDefault();
    const query = new URLSearchParams(others);
    const only = !ticked.size && box.value && list.children.length === 1 && list.querySelector("input");
    if (only) only.click(); // type a name, press Enter
    for (const filter of ticked) query.append("is", filter);
    location.search = query;
  });
}
