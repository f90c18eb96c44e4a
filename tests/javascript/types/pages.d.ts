// What the scripts pass to one another, and what they find on their pages.

/** What was typed into a cell. */
type Entry = Pick<Api.Edit, "kind" | "value">;
/** `words` describe the edit in the list of unsaved changes: which items, when, and what. */
type DraftEdit = Api.Edit & { words: string[] };
/** `basis` is that of the grid on which the planner last saw the draft. */
type Draft = { basis: string | null; entries: DraftEdit[]; reason: string };
/** Changes the draft, and shows the result. */
type Revise = (change: (edits: DraftEdit[]) => DraftEdit[]) => void;
type Sheet = { columns: Api.Column[]; rows: GridRow[] };
/** A pasted cell that differs from the grid. `rise` is the difference, if the entry is a number to set. */
type PastedCell = { row: GridRow; place: number; entry: Entry; rise: number };
/** The forecasts that the Plan page shows: a preview of the draft, or the saved forecasts. */
type Forecasts = Pick<Api.Preview, "whole" | "parts"> & Partial<Api.Preview>;
/** Indices into the grid. The column of names is not counted, so column 0 is the total. */
type CellRange = { rows: number[]; columns: number[] };
/** Only a row that can be edited has `line`, its saved numbers, and `now`, its numbers with the draft. */
type GridRow = {
  name: string;
  style: string;
  cells: { text: string; style?: string }[];
  kind?: string | null;
  href?: string;
  line?: Api.Row;
  now?: number[];
  /** The decimals that its cells show. */
  digits?: number;
  /** Whether it is the row Forecast, which the parts add up to. */
  isWhole?: boolean;
};

/** The Orders form, by field. Moments are in milliseconds. `stockDay` was the last day of sales when it was copied. */
type KeptOrders = {
  files: Record<string, { name: string; bytes: ArrayBuffer; modified: number; copied: number; stockDay: string }>;
  terms: Record<string, string>;
  termsChanged: number | null;
};

/** The elements that the scripts use as more than a plain HTMLElement, by selector. */
interface Elements extends HTMLElementTagNameMap {
  "#author": HTMLInputElement;
  "#reason": HTMLInputElement;
  "#search": HTMLInputElement;
  "#saving": HTMLDialogElement;
  "#undoing": HTMLDialogElement;
  "#stock-form": HTMLFormElement;
  "#order-fields": HTMLFieldSetElement;
  "#work-out": HTMLButtonElement;
}
type ElementFor<Selector> = Selector extends keyof Elements ? Elements[Selector] : HTMLElement;

/** The pages hold no other elements that a script selects by class or id. */
interface ParentNode {
  querySelectorAll(selectors: `${"." | "#" | "[" | "dialog "}${string}`): NodeListOf<HTMLElement>;
}
interface DocumentEventMap {
  item: CustomEvent<string>;
}

declare function vegaEmbed(
  element: HTMLElement,
  spec: object,
  options: object,
): Promise<{
  view: {
    addEventListener(type: string, listener: (event: Event, mark?: { datum?: { unique_id?: string } }) => void): void;
  };
  finalize(): void;
}>;

// The report joins charts.js and its other scripts into one module, so they call these without importing them.
declare const addChart: typeof import("/static/report/charts.js").addChart;
declare const removeChart: typeof import("/static/report/charts.js").removeChart;
