// Draws each chart when it nears the screen, and again when its width changes.

const theme = JSON.parse(document.getElementById("theme")?.textContent ?? "null");
const charts = new WeakMap(); // element -> {spec, columns, width, drawn}
const ERRORS_ONLY = 1; // Vega's log level. At the next level it warns of every empty layer.

/** @param {Columns} columns */
function toRows(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
}

async function draw(element) {
  const chart = charts.get(element);
  const width = element.clientWidth;
  if (!width || width === chart.width || element.closest("details:not([open])")) return;
  chart.width = width;
  const spec = {
    ...structuredClone(chart.spec),
    data: { values: toRows(chart.columns) },
    width,
    height: chart.spec.height + 20,
    padding: 4,
    autosize: { type: "fit", contains: "padding" },
    config: {
      ...theme,
      axisTemporal: { tickCount: Math.max(3, width / 120) },
      legend: { ...theme.legend, columns: width < 520 ? 3 : width < 840 ? 4 : 0 },
    },
  };
  const options = { actions: false, renderer: "svg", mode: "vega-lite", logLevel: ERRORS_ONLY };
  chart.drawn = Promise.resolve(chart.drawn).then((old) => {
    old?.finalize();
    return vegaEmbed(element, spec, options);
  });
  const { view } = await chart.drawn;
  // biome-ignore lint/performance/useDomNodeTextContent: textContent would run the caption's title into its note
  Object.assign(element, { role: "img", ariaLabel: element.previousElementSibling.innerText }); // the caption
  view.addEventListener("click", (_, mark) => {
    const id = mark?.datum?.unique_id;
    if (id !== undefined) document.dispatchEvent(new CustomEvent("item", { detail: id }));
  });
}

const resized = new ResizeObserver((entries) => {
  for (const { target } of entries) draw(target);
});
const nearScreen = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) if (isIntersecting) resized.observe(target);
  },
  { rootMargin: "200px" },
);

/**
 * Reserve a chart's space, and draw it once it nears the screen.
 * @type {(element: HTMLElement, chart: ChartData & {drawn?: unknown}) => void}
 */
export function addChart(element, chart) {
  charts.set(element, { ...chart });
  element.style.height = `${chart.spec.height + 24}px`;
  nearScreen.observe(element);
}

/**
 * Draw a chart again at once, with other data. The workbench does so after each edit.
 * @type {(element: HTMLElement, chart: ChartData) => void}
 */
export function replaceChart(element, chart) {
  addChart(element, { ...chart, drawn: charts.get(element)?.drawn });
  draw(element);
}

export function removeChart(element) {
  nearScreen.unobserve(element);
  resized.unobserve(element);
  charts.get(element).drawn?.then((drawn) => drawn.finalize());
}

const everyChart = () => [...document.querySelectorAll(".chart")];
for (const element of everyChart()) addChart(element, JSON.parse(element.textContent));
addEventListener("beforeprint", () => everyChart().forEach(draw));
