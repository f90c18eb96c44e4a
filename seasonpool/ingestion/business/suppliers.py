"""Read the suppliers, and the terms on which each of them delivers."""

from dataclasses import replace

import polars as pl

from forecasting.core.calendar import Frequency
from seasonpool.ingestion.business.columns import LEAD_TIME, MAX_QUANTITY, REVIEW, SUPPLIER, Column
from seasonpool.ingestion.business.reader import BusinessTable

MINIMUM_VALUE = Column(
    "minimum_value",
    "number",
    (
        """minimum order value, min order value, minimum order amount, min order amount, min value, mov, minimum spend,
        mindestbestellwert, mindestauftragswert, montant minimum, franco, importe minimo, valor minimo, importo minimo,
        minimale orderwaarde""",
    ),
    hints="minimum min mindest*",
    money=True,
    least=0,
    most=MAX_QUANTITY,
)
PAYMENT_DAYS = Column(
    "payment_days",
    "days",
    (
        """payment, payment terms, payment term, credit, credit period, credit terms, zahlungsziel, zahlungsfrist,
        delai paiement, plazo pago, prazo pagamento, termini pagamento, betalingstermijn""",
    ),
    least=0,
    most=MAX_QUANTITY,
)
COLUMNS = (LEAD_TIME, replace(REVIEW, strict=False), MINIMUM_VALUE, PAYMENT_DAYS)


def supplier_key(named: pl.Series | None) -> Column:
    """Declare the key. `named` holds the suppliers of the item list, which show whether it uses codes or names."""
    return replace(
        SUPPLIER, kind="key", headers=(*SUPPLIER.headers, "no, id, code", "name"), required=True, known=named
    )


def read_suppliers(table: BusinessTable, frequency: Frequency) -> pl.DataFrame:
    """Return the columns of `Tables.suppliers`, with a row for each row of the table."""
    if header := table.headers.get("payment_days"):  # `Net 30` is 30 days, and cash is none
        terms = table.cells.text(header).str.replace(r"(?i)^(netto|net|n)\s*(\d)", "$2")
        terms = terms.str.replace(r"(?i)^(cod|cash( on delivery)?|prepaid|immediate|due on receipt|sofort)$", "0")
        table.cells.frame = table.cells.frame.with_columns(terms)
    return pl.DataFrame(
        [
            table.values("supplier"),
            table.durations("lead_time", frequency),
            table.durations("review", frequency).replace(0, None),  # an ERP writes 0 where nothing was filled in
            table.values("minimum_value"),
            table.values("payment_days"),
        ]
    )
