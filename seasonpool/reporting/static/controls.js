// Tabs, and lists that can be filtered and sorted. Text enters the page only as text nodes, never as markup.

const PAGE = 10;

function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== null));
  return element;
}

// One button of a row is pressed at a time; at first, the first.
function onChoice(row, chosen) {
  const buttons = [...row.children];
  const press = (place) => buttons.forEach((button, own) => button.setAttribute("aria-pressed", own === place));
  buttons.forEach((button, place) =>
    button.addEventListener("click", () => {
      press(place);
      chosen(place, button);
    }),
  );
  press(0);
}

// A table that shows its entries a page at a time. An entry has `keys` to sort each column by, and makes its `row()`.
class List {
  constructor(card, entries, empty) {
    Object.assign(this, { card, entries, empty });
    const heads = [...card.querySelectorAll("th")];
    heads.forEach((head, column) =>
      head.querySelector("button")?.addEventListener("click", () => {
        const [first, second] = head.matches(".number") ? ["descending", "ascending"] : ["ascending", "descending"];
        const order = head.getAttribute("aria-sort") === first ? second : first;
        heads.forEach((other) => other.removeAttribute("aria-sort"));
        head.setAttribute("aria-sort", order);
        this.sort(column, order === "ascending" ? 1 : -1);
      }),
    );
    card.querySelector(".more button").addEventListener("click", () => this.show(this.shown * 2 + PAGE));
    this.filter(() => true);
  }

  filter(test) {
    this.test = test;
    this.show(PAGE);
  }

  sort(column, sign) {
    const { compare } = new Intl.Collator("en", { numeric: true });
    this.entries.sort(({ keys: { [column]: one } }, { keys: { [column]: other } }) => {
      if (one === null || other === null) return (one === null) - (other === null); // blanks go last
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

// MLflow shows the page in a sandboxed frame, where links within it are refused; so scroll, and leave a way back.
document.addEventListener("click", (event) => {
  const link = event.target.closest("a[href^='#']");
  if (!link) return;
  event.preventDefault();
  history.pushState(null, "");
  document.querySelector(link.getAttribute("href")).scrollIntoView();
});

for (const tabs of document.querySelectorAll(".tabs")) {
  const [choices, ...panels] = tabs.children;
  onChoice(choices, (chosen) => panels.forEach((panel, place) => (panel.hidden = place !== chosen)));
}

const flags = [...document.querySelectorAll("#flags tbody tr")].map((row) => {
  row.hidden = false;
  const [name, reasons, stake] = row.cells;
  const kinds = [...reasons.querySelectorAll(".tag")].map((tag) => tag.textContent);
  return { keys: [name.textContent, null, Number(stake.dataset.value)], kinds, reasons, row: () => row };
});
if (flags.length) {
  const list = new List(document.getElementById("flags"), flags, "");
  onChoice(document.getElementById("kinds"), (_, { value }) => list.filter(({ kinds }) => !value || kinds.includes(value)));
}
