// The list of items, and the charts of the chosen item. Text enters the page only as text nodes, never as markup.

/** @type {ReportData.Items} */
const data = JSON.parse($("#item-data").textContent);
const places = new Map(data.rows.map((row, place) => [row.id, place]));
const patterns = new Map(data.patterns);
const article = $("#item");
let chosen; // the id of the item that was last asked for

/**
 * Create an element. Children that are strings become text nodes.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string | null)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children.filter((child) => child !== null));
  return element;
}

/**
 * Decompress the details of the item at this index of `data.rows`.
 * @returns {Promise<ReportData.Details>}
 */
async function unpack(place) {
  const bytes = Uint8Array.from(atob(data.blocks[Math.floor(place / data.block)]), (letter) => letter.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
  return (await new Response(text).json())[place % data.block];
}

function figure(title, note, spec, columns) {
  const chart = make("div", { className: "chart" });
  chart.style.height = `${spec.height + 24}px`;
  addChart(chart, { spec, columns });
  return make(
    "figure",
    { className: "card" },
    make("figcaption", {}, make("h4", {}, title), make("p", {}, note)),
    chart,
  );
}

function tile([label, value, note]) {
  return make(
    "div",
    { className: "tile" },
    make("span", {}, label),
    make("strong", {}, value),
    make("small", {}, note),
  );
}

/** @type {(row: ReportData.Item, profile: number[]) => HTMLElement} */
function seasonFigure(row, profile) {
  const lines = [profile, ...(data.total > 1 ? [patterns.get(row.group) ?? []] : [])];
  const columns = {
    member: lines.flatMap((line, member) => line.map(() => member)),
    slot: lines.flatMap((line) => line.map((_, slot) => slot)),
    swing: lines.flat(),
  };
  return figure(
    "Seasonal pattern",
    "How its past sales stood against their typical level.",
    data.specs.pattern,
    columns,
  );
}

/** @param {ReportData.Details["timeline"]} timeline */
function forecastTable(timeline) {
  const line = (tag, texts) => make("tr", {}, ...texts.map((text) => make(tag, {}, text)));
  const rows = data.ahead.map((period, step) => {
    const at = (name) =>
      timeline[name].at(step - data.horizon)?.toLocaleString("en", { maximumSignificantDigits: 15 }) ?? "–";
    const intervals = [80, 95].map((level) => `${at(`lo_${level}`)} to ${at(`hi_${level}`)}`);
    return line("td", [period, at("forecast"), ...intervals, at("year_earlier")]);
  });
  const head = line("th", ["Date", "Forecast", "80% interval", "95% interval", "A year earlier"]);
  const table = make("table", { className: "numbers" }, make("thead", {}, head), make("tbody", {}, ...rows));
  const summary = make("summary", {}, `The numbers, ${data.unit} by ${data.unit}`);
  return make("details", {}, summary, make("div", { className: "scroll card" }, table));
}

/**
 * Return an item's charts and table, over its last `periods` periods including the horizon.
 * @type {(row: ReportData.Item, details: ReportData.Details, periods: number) => HTMLElement[]}
 */
function itemFigures(row, { timeline, profile }, periods) {
  const all = { ...data.periods, ...timeline };
  const cut = (end) =>
    Object.fromEntries(Object.entries(all).map(([name, values]) => [name, values.slice(-periods, end)]));
  const [columns, past] = [cut(), cut(-data.horizon)];
  const spec = columns.outlier.some((value) => value !== null) ? data.specs.outliers : data.specs.forecast;
  const known = (name) => past[name].filter((value) => typeof value === "number");
  const sold = known("y");
  // A component of the forecast gets a chart only if it is ever more than a negligible share of mean sales.
  const least = (data.negligible * sold.reduce((sum, value) => sum + Math.abs(value), 0)) / sold.length;
  const parts = data.parts.filter(({ name }) => known(name).some((value) => Math.abs(value) > least));
  const details = parts.map(({ title, note, spec }) => figure(title, note, spec, past));
  if (profile.some(Boolean)) details.push(seasonFigure(row, profile));
  const main = figure("Sales and forecast", "", spec, columns);
  return [main, forecastTable(timeline), make("div", { className: "grid of-2" }, ...details)];
}

function replace(parent, ...children) {
  parent.querySelectorAll(".chart").forEach(removeChart);
  parent.replaceChildren(...children.filter((child) => child !== null));
}

async function showItem(id) {
  chosen = id;
  const place = places.get(id);
  if (place === undefined) return;
  const row = data.rows[place];
  const details = await unpack(place);
  if (chosen !== id) return; // another was asked for meanwhile
  const attributes = data.attributes.map((name, place) => `${name}: ${row.values[place] || "none"}`);
  const reasons = flags.find(({ keys }) => keys[0] === id)?.reasons.children ?? [];
  const pictures = make("div", {}, ...itemFigures(row, details, data.recent));
  /** @type {HTMLElement | null} */
  let spans = null;
  if (data.periods.ds.length > data.recent) {
    spans = make("div", { className: "choices" }, make("button", {}, "Recent"), make("button", {}, "Longer history"));
    onChoice(spans, (longer) => replace(pictures, ...itemFigures(row, details, longer ? Infinity : data.recent)));
  }
  replace(
    article,
    make("h3", {}, id),
    make("p", { className: "muted" }, [...attributes, `seasonal group: ${row.group}`].join(" · ")),
    make("p", { className: "lead" }, details.story),
    make("ul", { className: "overrides" }, ...details.overrides.map((sentence) => make("li", {}, sentence))),
    make("ul", { className: "notes" }, ...[...reasons].map((reason) => make("li", {}, reason.cloneNode(true)))),
    make("div", { className: "tiles" }, ...details.tiles.map(tile)),
    spans,
    pictures,
  );
}

async function goToItem(id) {
  if (!places.has(id)) return;
  await showItem(id);
  article.scrollIntoView();
}

/** @param {ReportData.Item} item */
function catalogueEntry(item) {
  const values = item.values.filter(Boolean).join(" · ");
  const row = () => {
    const link = make("a", { href: "#item" }, item.id);
    link.dataset.item = JSON.stringify(item.id);
    const name = make("td", {}, link, make("span", { className: "muted" }, values));
    const numbers = item.shown.map((text) => make("td", { className: "number" }, text));
    return make("tr", {}, name, make("td", { className: "wide" }, item.group), ...numbers);
  };
  const text = searchable([item.id, item.group, ...item.values].join("\n"));
  return { id: item.id, keys: [item.id, item.group, item.forecast, item.change, item.wape], text, row };
}

/** Return text in lower case and without accents. */
function searchable(text) {
  return text
    .normalize("NFD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase();
}

const partial = data.rows.length < data.total;
const nothing = partial
  ? "None of the items in this page matches; seasonpool plot draws the others."
  : "No item matches.";
const catalogue = new List($("#catalogue"), data.rows.map(catalogueEntry), nothing);
catalogue.card.querySelector("th.number button").click(); // largest first

const search = $("#search");
const exactly = () => catalogue.matches.find(({ id }) => searchable(id) === searchable(search.value.trim()));
search.addEventListener("input", () => {
  const words = searchable(search.value).split(/\s+/);
  catalogue.filter(({ text }) => words.every((word) => text.includes(word)));
  const found = exactly() ?? (catalogue.matches.length === 1 ? catalogue.matches[0] : undefined);
  if (found && found.id !== chosen) showItem(found.id);
});
search.addEventListener("keydown", ({ key }) => key === "Enter" && goToItem((exactly() ?? catalogue.matches[0])?.id));

document.addEventListener("item", ({ detail }) => goToItem(detail));
document.addEventListener("click", ({ target }) => {
  const id = target instanceof Element && target.closest("[data-item]")?.getAttribute("data-item");
  if (id) showItem(JSON.parse(id));
});
showItem(catalogue.matches[0].id);
