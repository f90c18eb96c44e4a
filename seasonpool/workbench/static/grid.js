// The grid, with a spreadsheet's keys. Tabulator draws it and keeps the range; an entry goes to the whole range.

import { TabulatorFull as Tabulator } from "/static/tabulator/tabulator_esm.min.js";
import { readBlock } from "./entry.js";
import { $, make } from "./shared.js";

// The keys that close a cell's editor, and how far each moves the selection: [down, right].
const MOVES = { Enter: [0, 0], Tab: [0, 1], ArrowUp: [-1, 0], ArrowDown: [1, 0] };
const PADDING = 17; // pixels in a cell beside its text
const ruler = /** @type {CanvasRenderingContext2D} */ (make("canvas").getContext("2d")); // measures text
// Tabulator's key bindings that are switched off, so that Tab leaves the grid and the page keys scroll the page.
const LEAVE_TO_THE_PAGE = ["navPrev", "navNext", "scrollPageUp", "scrollPageDown", "scrollToStart", "scrollToEnd"];

// Column indices do not count the column of names, so column 0 is the total.
export class Grid {
  /**
   * @param {HTMLElement} element
   * @param {Api.Column[]} columns
   * @param {GridRow[]} rows
   * @param {object} handlers
   * @param {(range: CellRange, text: string) => void} handlers.onType
   * @param {(range: CellRange, block: string[][]) => void} handlers.onPaste
   * @param {(range: CellRange) => void} handlers.onClear
   */
  constructor(element, columns, rows, { onType, onPaste, onClear }) {
    this.element = element;
    this.columns = columns;
    this.rows = rows;
    this.onType = onType;
    const widths = this.#widths();
    this.table = new Tabulator(element, {
      data: rows.map(toData),
      columns: [
        {
          title: "",
          field: "name",
          frozen: true,
          width: this.#width(
            rows.map(({ kind, name }) => `${kind ?? ""} ${name}`),
            150,
            260,
          ),
          formatter: nameCell,
          cssClass: "name",
        },
        ...columns.map((column, place) => ({
          title: "",
          field: `c${place}`,
          titleFormatter: () => heading(column),
          formatter: numberCell,
          minWidth: widths[place],
          cssClass: place ? "number" : "number total",
        })),
      ],
      columnDefaults: { headerSort: false, resizable: false },
      rowFormatter: (row) => {
        row.getElement().dataset.style = row.getData().style;
      },
      layout: "fitColumns",
      renderVertical: "basic",
      selectableRange: 1,
      selectableRangeRows: true,
      // @ts-expect-error: Tabulator has this option, but its published types lack it.
      selectableRangeAutoFocus: false,
      keybindings: Object.fromEntries(LEAVE_TO_THE_PAGE.map((name) => [name, false])),
    });
    this.ready = new Promise((resolve) => this.table.on("tableBuilt", () => resolve(null))).then(() => {
      this.body.ariaLabel = element.ariaLabel;
      $(".tabulator-header", element).tabIndex = -1;
      this.body.addEventListener("keyup", ({ key }) => key.startsWith("Arrow") && this.#announce());
      this.body.addEventListener("keydown", (event) => this.#key(event, onClear), { capture: true });
      this.body.addEventListener("mousedown", () => this.body.focus({ preventScroll: true }));
      this.body.addEventListener("dblclick", () => this.#open());
      this.#whileFocused("paste", (clipboard) => onPaste(this.selected(), readBlock(clipboard.getData("text/plain"))));
      this.#whileFocused("copy", (clipboard) => clipboard.setData("text/plain", this.#copied()));
    });
  }

  /** The part of the grid that takes the focus. It exists once the grid is `ready`. */
  get body() {
    return $(".tabulator-tableholder", this.element);
  }

  /** @param {GridRow[]} rows */
  async show(rows) {
    this.rows = rows;
    await this.ready;
    await this.table.updateData(rows.map(toData));
    this.#widths().forEach((width, place) => {
      const column = this.table.getColumn(`c${place}`);
      if (width > column.getWidth()) column.setWidth(width);
    });
  }

  // No number may be cut short, and the periods are all as wide as the widest.
  #widths() {
    const [total, ...periods] = this.columns.map(({ label, event }, place) => {
      const texts = [`${event ? "◆ " : ""}${label}`, ...this.rows.map(({ cells }) => cells[place].text)];
      return this.#width(texts, place ? 44 : 76);
    });
    return [total, ...periods.map(() => Math.max(...periods))];
  }

  #width(texts, least, most = Infinity) {
    ruler.font = `bold 13px ${getComputedStyle(this.element).fontFamily}`;
    const widest = Math.max(...texts.map((text) => ruler.measureText(text.replace(/\d/g, "0")).width));
    return Math.min(Math.max(Math.ceil(widest) + PADDING, least), most);
  }

  // Return the rows and the columns of the range.
  selected() {
    const [range] = this.table.getRanges();
    const run = (first, last) => Array.from({ length: last - first + 1 }, (_, step) => first + step);
    return {
      rows: run(range.getTopEdge(), range.getBottomEdge()),
      columns: run(Math.max(range.getLeftEdge() - 1, 0), range.getRightEdge() - 1),
    };
  }

  select(row, column) {
    const cell = this.#cell(row, column);
    if (cell) this.table.getRanges()[0].setBounds(cell, cell);
  }

  // Return what a cell shows, as a spreadsheet would read it.
  plain(row, column) {
    return this.rows[row].cells[column].text.replaceAll(",", "").replace("−", "-").replace(/[–…]/, "");
  }

  #cell(row, column) {
    return this.columns[column] && this.table.getRows()[row]?.getCell(`c${column}`);
  }

  #whileFocused(type, handle) {
    document.addEventListener(type, (event) => {
      if (document.activeElement !== this.body) return;
      event.preventDefault();
      handle(event.clipboardData);
    });
  }

  #copied() {
    const { rows, columns } = this.selected();
    return rows.map((row) => columns.map((column) => this.plain(row, column)).join("\t")).join("\n");
  }

  #key(event, onClear) {
    if (event.target !== this.body) return event.stopPropagation(); // Tabulator must not take a link's keys
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === "Enter" || event.key === "F2") this.#open();
    else if (event.key === "Delete" || event.key === "Backspace") onClear(this.selected());
    else if (/^[\d+\-=.,]$/.test(event.key)) this.#open(event.key);
    else return;
    event.preventDefault();
    event.stopPropagation();
  }

  // Lay a text box over the first cell of the range. It starts with the key that was typed, or with the cell's number.
  #open(key) {
    const range = this.selected();
    const [row, column] = [range.rows[0], range.columns[range.columns[0] === 0 && range.columns.length > 1 ? 1 : 0]];
    const cell = this.#cell(row, column).getElement();
    cell.scrollIntoView({ block: "nearest", inline: "nearest" });
    const shown = this.plain(row, column).replace("-", "=-");
    const editor = make("input", { className: "editor", value: key ?? shown, ariaLabel: this.#name(row, column) });
    const [box, frame] = [cell, this.element.parentElement ?? document.body].map((element) =>
      element.getBoundingClientRect(),
    );
    const sides = { left: box.left - frame.left, top: box.top - frame.top, width: box.width, height: box.height };
    for (const [side, pixels] of Object.entries(sides)) editor.style[side] = `${pixels}px`;
    this.element.after(editor);
    editor.focus({ preventScroll: true });
    if (!key) editor.select();

    const close = (keep) => {
      editor.onblur = null;
      editor.remove();
      if (keep && editor.value.trim() && (key || editor.value !== shown)) this.onType(range, editor.value.trim());
    };
    editor.onblur = () => close(true);
    editor.onkeydown = (event) => {
      if (!(event.key in MOVES) && event.key !== "Escape") return;
      event.preventDefault();
      close(event.key !== "Escape");
      this.body.focus({ preventScroll: true });
      const [down, right] = MOVES[event.key] ?? [0, 0];
      if (down || right) this.select(row + down, column + (event.shiftKey ? -right : right));
    };
  }

  #name(row, column) {
    return `${this.rows[row].name}, ${this.columns[column].name}`;
  }

  // After an arrow key, scroll the page to the selected cell and read the cell out to a screen reader.
  #announce() {
    const { rows, columns } = this.selected();
    const [row, column] = [Math.max(...rows), Math.max(0, ...columns)];
    this.#cell(row, column).getElement().scrollIntoView({ block: "nearest", inline: "nearest" });
    $("#announcement").textContent = `${this.#name(row, column)}: ${this.rows[row].cells[column].text}`;
  }
}

/** @type {(row: GridRow, id: number) => object} */
const toData = ({ name, kind, style, href, cells }, id) => ({
  id,
  name,
  kind,
  style,
  href,
  ...Object.fromEntries(cells.map((cell, place) => [`c${place}`, cell])),
});

/** @param {Api.Column} column */
function heading({ label, note, event }) {
  const mark = event ? [make("i", { className: "event", role: "img", ariaLabel: event })] : [];
  return make("div", { title: event ?? "" }, ...mark, label, make("small", {}, note));
}

function nameCell(cell) {
  const { name, kind, href } = cell.getData();
  return make(href ? "a" : "span", { href, title: name }, kind ? make("small", {}, kind) : "", name);
}

function numberCell(cell) {
  const { text, style } = cell.getValue();
  cell.getElement().dataset.style = style ?? "";
  return make("span", {}, text);
}
