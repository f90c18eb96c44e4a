// Tabs, and lists that can be filtered and sorted.
// The report joins charts.js, this file and items.js into one module, so each can use the names of those before it.

const PAGE = 10; // rows that a list shows at first

/**
 * Return the first element that matches, which the page must have.
 * @template {string} Selector
 * @param {Selector} selector
 * @param {ParentNode} within
 */
function $(selector, within = document) {
  const element = within.querySelector(selector);
  if (!element) throw new Error(`The page has no ${selector}.`);
  return /** @type {ElementFor<Selector>} */ (element);
}

// Make a row of buttons act like radio buttons, with the first one pressed. A click calls `chosen(place, button)`.
function onChoice(row, chosen) {
  const buttons = [...row.children];
  const press = (place) => {
    for (const button of buttons) button.setAttribute("aria-pressed", button === buttons[place]);
  };
  for (const [place, button] of buttons.entries()) {
    button.addEventListener("click", () => {
      press(place);
      chosen(place, button);
    });
  }
  press(0);
}

// A table that shows its entries a page at a time. An entry has `keys` to sort each column by, and makes its `row()`.
class List {
  constructor(card, entries, empty) {
    this.card = card;
    this.entries = entries;
    this.empty = empty; // what to say when no entry matches
    this.shown = PAGE;
    this.matches = entries;
    const heads = [...card.querySelectorAll("th")];
    for (const [column, head] of heads.entries()) {
      head.querySelector("button")?.addEventListener("click", () => {
        const [first, second] = head.matches(".number") ? ["descending", "ascending"] : ["ascending", "descending"];
        const order = head.getAttribute("aria-sort") === first ? second : first;
        for (const other of heads) other.removeAttribute("aria-sort");
        head.setAttribute("aria-sort", order);
        this.sort(column, order === "ascending" ? 1 : -1);
      });
    }
    card.querySelector(".more button").addEventListener("click", () => this.show(this.shown * 2 + PAGE));
    this.filter(() => true);
  }

  filter(test) {
    this.test = test;
    this.show(PAGE);
  }

  sort(column, sign) {
    const { compare } = new Intl.Collator("en", { numeric: true });
    this.entries.sort((...pair) => {
      const [one, other] = pair.map(({ keys }) => keys[column]);
      if (one === null || other === null) return Number(one === null) - Number(other === null); // blanks go last
      return sign * (typeof one === "string" ? compare(one, other) : one - other);
    });
    this.show(this.shown);
  }

  show(most) {
    this.shown = most;
    this.matches = this.entries.filter(this.test);
    const { length } = this.matches;
    this.card.querySelector("tbody").replaceChildren(...this.matches.slice(0, most).map((entry) => entry.row()));
    const count = `Showing ${Math.min(most, length).toLocaleString("en")} of ${length.toLocaleString("en")}`;
    this.card.querySelector(".more span").textContent = length ? count : this.empty;
    this.card.querySelector(".more button").hidden = length <= most;
  }
}

// MLflow shows the report in a sandboxed frame that refuses links to anchors. Scroll instead, and add a step to the
// history so that the back button still returns.
document.addEventListener("click", (event) => {
  const link = event.target instanceof Element && event.target.closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  history.pushState(null, "");
  $(`${link.getAttribute("href")}`).scrollIntoView();
});

for (const tabs of document.querySelectorAll(".tabs")) {
  const [choices, ...panels] = tabs.children;
  onChoice(choices, (chosen) => {
    for (const [place, panel] of panels.entries()) panel.toggleAttribute("hidden", place !== chosen);
  });
}

// The items that need attention. items.js shows their reasons too.
const flags = [...document.querySelectorAll("#flags tbody tr")].map((row) => {
  row.hidden = false;
  const [name, reasons, stake] = row.querySelectorAll("td");
  const kinds = [...reasons.querySelectorAll(".tag")].map((tag) => tag.textContent);
  return { keys: [name.textContent, null, Number(stake.dataset.value)], kinds, reasons, row: () => row };
});
if (flags.length) {
  const list = new List($("#flags"), flags, "");
  onChoice($("#kinds"), (_, { value }) => list.filter(({ kinds }) => !value || kinds.includes(value)));
}
