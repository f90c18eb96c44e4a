"""Sales as plain values, and small sources, for assertions."""

from datetime import date, timedelta
from math import isnan

from seasonpool.domain.wording import on_the_command_line

LONG = """item,date,sales
A,2024-01-01,1
A,2024-01-08,2.5
A,2024-01-15,3
B,2024-01-01,4
B,2024-01-08,5
B,2024-01-15,6
"""
SERIES = {"A": [1, 2.5, 3], "B": [4, 5, 6]}
WEEKS = ["2024-01-01", "2024-01-08", "2024-01-15"]


def series(sales):
    rows = zip(sales.items["unique_id"], sales.panel.y.tolist(), strict=True)
    return {name: [None if isnan(value) else value for value in row] for name, row in rows}


def dates(sales):
    return [str(day) for day in sales.panel.calendar.dates(sales.panel.length)]


def said(sales):
    return on_the_command_line(" ".join(sales.reading["warnings"]))


def days(first, count, step=1):
    return [date.fromisoformat(first) + timedelta(step * k) for k in range(count)]


def one_series(when, values=None, name="date"):
    rows = zip(when, values or range(1, len(when) + 1), strict=True)
    return f"{name};sales\n" + "".join(f"{day};{value}\n" for day, value in rows)
