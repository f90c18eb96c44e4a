"""Settings that say how to read a source. Most are detected if they are not given."""

import calendar
import datetime
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from seasonpool.domain.settings.base import CommaList, FileName, Options, file_names
from seasonpool.domain.settings.columns import ColumnList


def _month(value: Any) -> int:
    text = str(value).strip().lower().lstrip("0")
    for number, name in enumerate(calendar.month_name[1:], start=1):
        if text == str(number) or (len(text) >= 3 and name.lower().startswith(text)):
            return number
    raise ValueError("give a month, from 1 to 12 or by its English name")


Month = Annotated[int, BeforeValidator(_month)]


class SourceOptions(Options):
    id: CommaList = Field(
        default=(), description="Columns that identify a series, or none to sum all rows to one series."
    )
    date: CommaList = Field(default=(), description="The date column, or columns such as Year,Month.")
    value: CommaList = Field(
        default=(), description="The sales column, or one column for each item (* matches any text)."
    )
    frequency: Literal["daily", "weekly", "fortnightly", "four-weekly", "monthly", "4-4-5", "quarterly"] | None = Field(
        default=None, description="The length of a period. Finer data is summed to it."
    )
    drivers: CommaList = Field(default=(), description="Columns that explain sales, such as price and promotion.")
    in_stock: str | None = Field(
        default=None, description="The column that says if an item was in stock: yes or no, or a share from 0 to 1."
    )
    attributes: FileName | tuple[FileName, ...] | None = Field(
        default=None, description="A second file with one row of attributes for each series. It may be repeated."
    )
    items: FileName | None = Field(
        default=None, description="The item list, with descriptions, prices, costs, suppliers, terms and attributes."
    )
    locations: FileName | None = Field(
        default=None, description="The stores and warehouses, with what supplies each, lead times and attributes."
    )
    suppliers: FileName | None = Field(
        default=None, description="The suppliers, with lead times, review periods, minimum values and payment days."
    )
    column: ColumnList = Field(
        default=(),
        description="The header of a business table's column, as TABLE.NAME=HEADER. The home folder remembers it.",
    )
    sheet: str | None = Field(default=None, description="The sheet of an Excel file; * stacks all that match.")
    table: str | None = Field(default=None, description="The table or view of a database.")
    query: str | None = Field(default=None, description="A SELECT statement to run on a database.")
    absent: Literal["zero", "gap"] | None = Field(
        default=None,
        description="What a period with no value means. Default: detected, as `seasonpool inspect` shows.",
    )
    since: datetime.date | None = Field(default=None, description="Set aside rows before this day (YYYY-MM-DD).")
    week_label: Literal["start", "end"] | None = Field(
        default=None,
        description="Whether a date is the start or the end of its week or retail period. Default: start for Mondays.",
    )
    fiscal_year_start: Month | None = Field(
        default=None, description="The month in which the source's years begin, such as 7 or July."
    )
    fiscal_year_label: Literal["start", "end"] | None = Field(
        default=None,
        description="Whether a fiscal year is named for the year of its start or its end. "
        "Default: end, if it starts in July or later.",
    )
    date_order: Literal["dmy", "mdy", "ymd", "ym", "my", "yw"] | None = Field(
        default=None, description="The order of day, week, month and year in dates such as 01/02/03 or 202405."
    )
    sales_timezone: str | None = Field(
        default=None, description="The time zone in which timestamps are assigned to days, such as Europe/Berlin."
    )
    decimal: Literal["point", "comma"] | None = Field(default=None, description="The decimal mark of numbers in text.")
    encoding: str | None = Field(default=None, description="The encoding of a text file, such as cp1251.")
    separator: str | None = Field(
        default=None, description="What separates a text file's columns: comma, semicolon, tab, bar, or one character."
    )
    header_row: int | None = Field(
        default=None, ge=0, le=1000, description="The row of column names, from 1; 0 if none."
    )

    @property
    def attribute_files(self) -> tuple[str, ...]:
        return file_names(self.attributes)
