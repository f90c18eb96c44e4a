"""Settings that say how to read a source."""

from typing import Literal

from pydantic import Field

from flows.settings.base import CommaList, Options


class SourceOptions(Options):
    id: CommaList = Field((), description="Columns that identify a series.")
    date: CommaList = Field((), description="The date column, or columns such as Year,Month.")
    value: CommaList = Field((), description="The sales column, or one column for each item.")
    frequency: Literal["daily", "weekly", "monthly", "quarterly"] | None = Field(
        None, description="The length of a period. Finer data is summed to it."
    )
    drivers: CommaList = Field((), description="Columns that explain sales, such as price and promotion.")
    attributes: str | None = Field(None, description="A second file with one row of attributes for each series.")
    sheet: str | None = Field(None, description="The sheet of an Excel file.")
