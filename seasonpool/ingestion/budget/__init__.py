"""Read a budget as finance lays it out, with the machinery that reads sales."""

from seasonpool.ingestion.budget.lines import BudgetSheet, read_budget

__all__ = ["BudgetSheet", "read_budget"]
