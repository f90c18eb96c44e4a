"""Write a random panel in a random dialect, and read it back."""

import csv
import io
import json
import random
import shlex
from datetime import date, timedelta

import pytest
from click.testing import CliRunner

from seasonpool.cli import as_flags, main
from tests.seasonpool.ingestion.views import LONG, dates, series

NAMES = ["007", "NA", "Crème fraîche", "a;b", "c, d", 'say "hi"', "=1+1", "x|y", "Tea", "12", "Müsli 500 g"]
DAY_FORMS = ["%Y-%m-%d", "%d/%m/%Y", "%-m/%-d/%Y", "%d.%m.%y", "%d %b %Y", "%Y%m%d", "%Y-%m-%d 00:00:00"]


def random_calendar(rng):
    length, year = rng.randint(15, 40), rng.randint(1995, 2024)
    if step := rng.choice([0, 1, 7]):
        first = date(year, 1, 1) + timedelta(rng.randrange(365))
        return [first + timedelta(step * k) for k in range(length)], rng.choice(DAY_FORMS)
    months = [date(year + k // 12, k % 12 + 1, 1) for k in range(length)]
    return months, rng.choice([*DAY_FORMS, "%Y-%m", "%b %Y", "%Y%m"])


def random_numbers(rng):
    decimal, group = rng.choice([(".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"), (".", "'")])
    unit, minus = rng.choice(["{}", "${}", "{} €"]), rng.choice(["-{}", "({})"])
    missing = rng.choice(["", "NA", "-", "#N/A"])

    def write(value):
        if value is None:
            return missing
        text = unit.format(f"{abs(value):,.2f}".translate({ord(","): group, ord("."): decimal}))
        return minus.format(text) if value < 0 else text

    return write


def random_rows(rng, panel, labels):
    write, shape = random_numbers(rng), rng.choice(["long", "dates across", "items across"])
    if shape == "dates across":
        return [["Product", *labels], *([name, *map(write, row)] for name, row in panel.items())]
    if shape == "items across":
        return [["Date", *panel], *([day, *(write(row[k]) for row in panel.values())] for k, day in enumerate(labels))]
    body = [[name, day, write(y)] for name, row in panel.items() for day, y in zip(labels, row, strict=True)]
    order = rng.sample(range(3), 3)
    return [[row[k] for k in order] for row in [[" Item", "DATE", "Sales "], *rng.sample(body, len(body))]]


@pytest.mark.parametrize("seed", range(80))
def test_a_random_panel_in_a_random_dialect(read, seed):
    rng = random.Random(seed)
    calendar, form = random_calendar(rng)
    panel = {
        name: [
            None if 0 < k < len(calendar) - 1 and rng.random() < 0.1 else rng.randint(-50_000, 900_000) / 100
            for k in range(len(calendar))
        ]
        for name in rng.sample(NAMES, rng.randint(2, 5))
    }
    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    writer = csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending)
    writer.writerows(rng.choice([[], [["Sales, by item"], []]]))
    writer.writerows(random_rows(rng, panel, [f"{day:{form}}" for day in calendar]))
    data = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))

    sales = read(data)
    assert (series(sales), dates(sales)) == (panel, [str(day) for day in calendar])
    flags = shlex.split(as_flags(sales.reading["options"]))
    pinned = read(
        data, **{flag[2:].replace("-", "_"): value for flag, value in zip(flags[::2], flags[1::2], strict=True)}
    )
    assert (series(pinned), dates(pinned)) == (panel, dates(sales))


def test_inspect_says_how_and_writes_a_table_that_reads_the_same(read, tmp_path):
    source, out = tmp_path / "in.csv", tmp_path / "tidy.csv"
    source.write_text(LONG.replace("B", "=B").replace(",", ";"))
    shown = CliRunner().invoke(main, ["inspect", str(source), "--out", str(out)]).output
    for words in ("separated by semicolon", "2024-01-01 to 2024-01-15, 3 weeks", "21.50", "--id item --value sales"):
        assert words in shown
    assert series(read(out)) == series(read(source))
    assert json.loads(CliRunner().invoke(main, ["inspect", str(source), "--json"]).output)["series"] == 2
    assert CliRunner().invoke(main, ["inspect", str(source), "--out", str(source)]).exit_code == 2
