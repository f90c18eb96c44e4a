"""Pictures of a release: `report` and `plot`."""

from pathlib import Path
from typing import Any

import click

from seasonpool.cli.notes import say, unwrap
from seasonpool.cli.options import flags, measure_option, release_option, workspace_of
from seasonpool.domain.settings import HomeOptions


@click.command()
@release_option
@click.option("--out", type=Path, metavar="FILE", help="Write a copy to this .html file, to keep or to send.")
@click.option("--open/--no-open", "show", default=None, help="Open it in a browser. Default: yes, without --out.")
@flags(HomeOptions)
def report(release: str | None, out: Path | None, show: bool | None, **given: Any) -> None:
    """Open a release's report, or write it to a file.

    The report is one page that works offline: what will sell, what needs attention, how far to trust it, and why.
    """
    import sys
    import webbrowser

    from seasonpool.services import reports

    path = unwrap(reports.report(workspace_of(**given), release, out=out))
    click.echo(path)
    wanted = out is None and sys.stdout.isatty() if show is None else show
    if wanted and not webbrowser.open(path.as_uri()):
        say("No browser was found. Open that file in one.", err=True)


@click.command()
@click.argument("items", nargs=-1, metavar="[ID]...")
@click.option("--where", metavar="SQL", help="A condition on the attributes. Default: every item.")
@click.option(
    "--by", metavar="A,B", multiple=True, help="Draw a panel for each value of these attributes, or of unique_id."
)
@click.option("--kind", default="forecast", show_default=True, metavar="KIND", help="What to draw; see above.")
@click.option("--periods", type=int, metavar="N", help="Past periods to show. Default: the recent ones.")
@measure_option
@release_option
@click.option("--out", required=True, type=Path, metavar="FILE", help="The file to write: .png, .svg or .html.")
@flags(HomeOptions)
def plot(items: tuple[str, ...], home: str | None, config: str | None, **question: Any) -> None:
    """Draw any item or subset to PNG, SVG or HTML.

    Several items are drawn as their total, unless --by splits them.

    \b
    forecast    history, last year, the forecast and its prediction intervals
    components  level, season, events and drivers
    accuracy    hold-outs, and their error beside seasonal naive
    seasons     each seasonal group's pattern, over its members' patterns
    groups      the map of the seasonal groups, and their dendrogram
    residuals   ACF and PACF of the one-step errors
    harmonics   error and pooling benefit by number of harmonics (refits a sample)
    theta       the weight of each calendar cycle, from --model mhs

    \b
    seasonpool plot S01/D92 --out item.png
    seasonpool plot --where "dept = 'D92'" --by store --out stores.html
    """
    from seasonpool.services import reports

    unwrap(reports.plot(workspace_of(home=home, config=config), ids=items or None, **question))
    say(f"Wrote {question['out']}")
