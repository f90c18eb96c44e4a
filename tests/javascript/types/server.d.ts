// The JSON that the server sends to the scripts, and takes from them. Dates are ISO strings.

/** Values by column name, all of one length. */
type Columns = Record<string, (number | string | null)[]>;
type VegaSpec = { height: number } & Record<string, unknown>;
type ChartData = { spec: VegaSpec; columns: Columns };

/** The workbench: see `seasonpool/workbench/views/` and the routes under /api/v1. */
declare namespace Api {
  type Subset = Record<string, unknown>; // the scripts only compare it and send it back
  type Column = {
    name: string;
    label: string;
    note: string;
    start: string;
    end: string;
    by_days: boolean;
    event: string | null;
  };
  /** A row that can be edited. Each list has a number for each column, and the first column is the total. */
  type Row = {
    name: string;
    title: string;
    items: number;
    subset: Subset;
    query: string;
    baseline: number[];
    forecast: number[];
  };
  type Grid = {
    release: string;
    measure: string;
    seen: number;
    basis: string;
    part_count: number;
    columns: Column[];
    whole: Row;
    by: string | null;
    parts: Row[];
    year_earlier: (number | null)[];
    lo_80: number[];
    hi_80: number[];
    budgets: { name: string; amounts: (number | null)[] }[];
  };
  /** `drafting` is the chart with one more line, for the unsaved changes. */
  type Timeline = { spec: VegaSpec; drafting: VegaSpec; columns: Columns & { forecast: (number | null)[] } };
  type Preview = {
    release: string;
    whole: number[];
    parts: number[][];
    periods: number[];
    all_items: [number, number];
    basis: string;
    clashes: Clash[];
    already_saved: number[];
  };
  type Clash = {
    edit: number;
    override: number;
    author: string;
    reason: string;
    words: string;
    start: string;
    end: string;
    breaks: string | null;
    unseen: boolean;
    saved: number;
    edited: number;
    override_saved: number;
    override_edited: number;
  };
  type Overtaken = { lines: string[]; total: number; latest: number };
  type Edit = {
    subset: Subset;
    start: string;
    end: string;
    on_top: boolean;
    by_days: boolean;
    kind: "set" | "add" | "percent";
    value: number;
    key: string;
    measure?: string;
    seen?: number;
  };
  type Published = { release: string; ids: number[]; notes: string[] };
  type Match = { name: string; kind: string; item: boolean; query: string };
  type Value = { name: string; filter: string; forecast: number };

  /** What each route answers. */
  interface Answers {
    status: { release: string | null };
    "attention/seen": { notes: string[] };
    search: Match[];
    values: { values: Value[]; total: number };
    preview: Preview;
    overrides: Published;
    "overrides/undo": Published;
  }
}

/** The report: see `seasonpool/reporting/sections/items.py`. */
declare namespace ReportData {
  type Item = {
    id: string;
    group: string;
    values: string[];
    forecast: number | null;
    change: number | null;
    wape: number | null;
    shown: string[];
  };
  type Details = {
    timeline: Record<string, (number | null)[]>;
    profile: number[];
    story: string;
    overrides: string[];
    tiles: [label: string, value: string, note: string][];
  };
  type Items = {
    rows: Item[];
    /** Lists of `Details` in the order of `rows`, `block` items to a list, as gzipped JSON in base 64. */
    blocks: string[];
    block: number;
    periods: Columns;
    ahead: string[];
    unit: string;
    recent: number;
    horizon: number;
    negligible: number;
    total: number;
    attributes: string[];
    patterns: [string, number[]][];
    specs: Record<"forecast" | "outliers" | "pattern", VegaSpec>;
    parts: { name: string; title: string; note: string; spec: VegaSpec }[];
  };
}
