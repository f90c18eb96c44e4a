"""Match the ids that people type to the ids of the series."""

import polars as pl

from seasonpool.ingestion.series.items import clean


def match_spelling(written: pl.Series, known: pl.Series) -> pl.Series:
    """Return each text as `known` spells it, or merely trimmed if no single known value matches.

    The match ignores letter case, padding, leading zeros and a trailing `.0`, which spreadsheets and typists change. So
    `7/TEA` matches `007/tea`, but `1` matches nothing if both `01` and `001` are known.
    """
    known = known.drop_nulls().unique()
    cell = pl.col("cell")
    table = written.to_frame("cell").with_columns(found=pl.when(cell.is_in(known.implode())).then(cell))
    if table["found"].null_count() == written.null_count():
        return table["found"]
    loose = (
        clean(cell)
        .str.normalize("NFKC")
        .str.to_lowercase()
        .str.replace_all(r"(^|/)'?0*(\d+)(?:\.0+)?\b", "${1}${2}")
        .alias("key")
    )
    keys = known.to_frame("cell").select(loose, alike=cell).unique("key", keep="none")
    table = table.with_columns(loose).join(keys, on="key", how="left", maintain_order="left")
    return table.select(pl.coalesce("found", "alike", clean(cell))).to_series()
