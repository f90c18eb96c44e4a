"""Help for commands with many flags: the few that most users need come first, and the rest follow in sections."""

from collections.abc import Sequence
from typing import Any

import click

from seasonpool.domain.settings import ForecastOptions, SourceOptions, WorkerOptions
from seasonpool.domain.settings.base import Options
from seasonpool.domain.settings.operations import DeliveryOptions, RunOptions, TrackingOptions

MAIN, OTHER = "Main options", "Other options"
# A setting goes under the first of these groups that has it.
SECTIONS: dict[str, type[Options]] = {
    "Reading the source": SourceOptions,
    "Forecasting": ForecastOptions,
    "Tracking in MLflow": TrackingOptions,
    "Delivering the forecasts": DeliveryOptions,
    "Running and releasing": RunOptions,
    "Sharing out the work": WorkerOptions,
}


class SectionedCommand(click.Command):
    """A command whose help starts with the flags named in `main`, in that order."""

    def __init__(self, *args: Any, main: str, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.main_flags: Sequence[str] = main.split()

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        options = {each.opts[0]: each for each in self.get_params(ctx) if isinstance(each, click.Option)}
        sections = {title: list[click.Option]() for title in (MAIN, *SECTIONS, OTHER)}
        sections[MAIN] = [options.pop(flag) for flag in self.main_flags]
        for option in options.values():
            title = next((title for title, group in SECTIONS.items() if option.name in group.model_fields), OTHER)
            sections[title].append(option)
        for title, members in sections.items():
            if rows := [row for option in members if (row := option.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows)
