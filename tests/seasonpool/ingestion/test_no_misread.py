"""A random panel in a random layout, calendar and locale, among decoys, is read back exactly or asked about."""

import csv
import io
import random
from dataclasses import dataclass, field
from datetime import date, timedelta
from itertools import accumulate

import pytest
from babel.dates import format_date

from seasonpool.domain.errors import QuestionError
from tests.seasonpool.ingestion.views import series

SEEDS = 60
# Item, date, year, month, sales, and then measures that are not sales. The last languages are in no vocabulary.
WORDS = {
    "en": "Item|Date|Year|Month|Shipped|Qty Returned|Stock Value|Sales Target|Unit Price|Discount Amount",
    "de": "Artikel|Datum|Jahr|Monat|Absatzmenge|Menge Retouren|Lagerbestand|Umsatz Plan|Preis",
    "fr": "Produit|Date|Année|Mois|Qté vendue|Quantité retournée|Quantité en stock|Prix de vente",
    "es": "Producto|Fecha|Año|Mes|Vendido|Cantidad devuelta|Existencias|Objetivo de ventas",
    "it": "Prodotto|Data|Anno|Mese|Venduto|Quantità resa|Giacenza|Prezzo di vendita",
    "nl": "Artikel|Datum|Jaar|Maand|Verkocht|Aantal retour|Voorraad|Korting",
    "ru": "Товар|Дата|Год|Месяц|Продано|Количество возвратов|Остаток|Цена",
    "pl": "Towar|Data|Rok|Miesiąc|Sprzedaż|Ilość zwrotów|Zapas|Cena",
    "ja": "商品|日付|年|月|販売数|返品数量|在庫数|単価",
    "hu": "Termék|Dátum|Év|Hónap|Eladás|Visszáru|Készlet",
    "lt": "Prekė|Data|Metai|Mėnuo|Parduota|Grąžinta|Likutis",
}


@dataclass
class Periods:
    firsts: list[date]  # what must be read
    labels: list[tuple]  # what is written: a date, or a year and a period
    answers: dict = field(default_factory=dict)


def random_periods(rng, locale):
    length, year = rng.randint(15, 40), rng.randint(2005, 2021)
    kind = rng.choice(["days", "months", "fiscal", "retail", "thirteen"])
    if kind in ("months", "fiscal"):
        start, skip = rng.randint(2, 12) if kind == "fiscal" else 1, rng.randrange(12)
        firsts = [date(year + (k + start - 1) // 12, (k + start - 1) % 12 + 1, 1) for k in range(skip, skip + length)]
        form = rng.choice(["LLLL", "MMM", "M"])
        years = [year + k // 12 + (start >= 7) for k in range(skip, skip + length)]
        labels = [(label, format_date(day, form, locale)) for label, day in zip(years, firsts, strict=True)]
        if kind == "months" and rng.random() < 0.5:
            labels = [(format_date(day, "MMM y", locale),) for day in firsts]
        return Periods(firsts, labels, {"fiscal_year_start": start})
    weeks = [4] * length if kind == "thirteen" else (rng.choice([[4, 4, 5], [4, 5, 4], [5, 4, 4]]) * 14)[:length]
    steps = [rng.choice([1, 7, 14])] * length if kind == "days" else [7 * n for n in weeks]
    first = date(year, rng.randint(1, 12), 1)
    first += timedelta((3 - first.weekday()) % 7 - 3)  # the nearest Monday
    edges, ends = [first + timedelta(n) for n in accumulate(steps, initial=0)], rng.random() < 0.5
    form = rng.choice(["yyyy-MM-dd", "dd/MM/yyyy", "medium", "long"])
    written = [day - timedelta(1) for day in edges[1:]] if ends else edges[:-1]
    labels = [(format_date(day, form, locale),) for day in written]
    return Periods(edges[:-1], labels, {"week_label": "end" if ends else "start", "date_order": "dmy"})


def random_table(rng, panel, periods, locale):
    """Return the rows, and the answer to a question about the sales."""
    item, day, year, month, sales, *decoys = WORDS[locale].split("|")
    measures = rng.sample([sales, *rng.sample(decoys, extra := rng.randint(0, 2))], extra + 1)
    when, places = [day] if len(periods.labels[0]) == 1 else [year, month], list(enumerate(periods.labels))

    def cells(name, k):
        return [panel[name][k] if each == sales else rng.randint(1, 999) for each in measures]

    shape = rng.choice(["long", "dates across", "items across"])
    if shape == "long":
        rows = [[name, *label, *cells(name, k)] for name in panel for k, label in places]
        return [["#", item, *when, *measures], *([k, *row] for k, row in enumerate(rows))], sales
    if shape == "items across":
        rows = [
            [*label, k + 1, *(y[k] for y in panel.values()), sum(y[k] for y in panel.values())] for k, label in places
        ]
        return [[*when, "t", *panel, "Total"], *rows], ",".join(panel)
    tiers = [[label[k] for label in periods.labels for _ in measures] for k in range(len(when))]
    tiers += [measures * len(places)] * (extra > 0)
    if len(tiers) > 1 and rng.random() < 0.5:  # merged cells
        tiers[0] = [cell if k == 0 or cell != tiers[0][k - 1] else "" for k, cell in enumerate(tiers[0])]
    header = [[item if tier is tiers[-1] else "", *tier] for tier in tiers]
    return [*header, *([name, *(cell for k, _ in places for cell in cells(name, k))] for name in panel)], sales


@pytest.mark.parametrize("seed", range(SEEDS))
def test_a_random_export_is_read_exactly_or_asked_about(read, seed):
    rng = random.Random(seed)
    locale = rng.choice(list(WORDS))
    periods = random_periods(rng, locale)
    names = rng.sample(["Tea", "Jam", "Oat milk", "Müsli", "K-12"], rng.randint(2, 4))
    panel = {name: [rng.randint(1, 999) for _ in periods.firsts] for name in names}
    rows, value = random_table(rng, panel, periods, locale)
    csv.writer(text := io.StringIO(), delimiter=rng.choice(",;\t")).writerows(rows)

    try:
        sales = read(text.getvalue())
    except QuestionError as question:
        truth = periods.answers | {"value": value}
        sales = read(text.getvalue(), **{option: truth[option] for option in question.answers})
    for reading in (sales, read(text.getvalue(), **sales.reading["options"])):
        assert series(reading) == panel
        assert reading.panel.calendar.bounds(len(periods.firsts))[0].tolist() == periods.firsts
