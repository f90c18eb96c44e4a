import numpy as np
import pytest

import seasonpool
from seasonpool.domain.release import Manifest
from seasonpool.domain.settings import Settings
from seasonpool.pipeline.one_shot import full_results
from seasonpool.pipeline.stages.ingest import ingest
from seasonpool.reporting.attention.agenda import Agenda, RunFlags
from seasonpool.reporting.view import View
from seasonpool.storage.store.earlier import EarlierRuns
from tests.seasonpool.panels import STEPS, WEEKS, dates, noisy, ordinary, table


def test_each_assumption_is_in_the_table_the_summary_and_the_attention_list():
    y = ordinary()
    y[0, 112:122] *= 0.1
    y[1] *= (STEPS[:WEEKS] >= 110) & (STEPS[:WEEKS] < 115)
    settings = Settings(model="pooled", workers=1, holdouts=1)
    results = full_results(ingest(table(y), settings), settings)
    days = dates(WEEKS).tolist()
    assert results.assumptions.collect().select("unique_id", "kind", "start", "end").rows() == [
        ("0000", "Shock", days[112], days[121]),
        ("0001", "One season", days[110], days[114]),
    ]
    assert [brief.examples for brief in results.summary.assumptions] == [["0000"], ["0001"]]
    agenda = Agenda(View(results), RunFlags(View(results), Manifest(), EarlierRuns()))
    reasons = {item: agenda.sentences(f"item:{item}") for item in ("0000", "0001")}
    assert "[[events]]" in reasons["0000"]["Shock"] and "50% chance" in reasons["0001"]["One season"]


def test_a_closure_names_its_weekday():
    days = dates(120, days=1)
    with pytest.warns(UserWarning, match=r"Closure \(0000.*closed on Sundays.*override"):
        seasonpool.forecast(table(noisy(100.0 * (np.arange(120) % 7 != 6)), days), model="pooled")


@pytest.mark.parametrize(
    ("past", "planned", "note"),
    [(45.0, 65.9, "only as far as past changes"), (49.8, 35.0, "outside its history"), (49.9, 40.0, "never varied")],
)
def test_a_plan_beyond_the_history_is_named_and_moves_little(past, planned, note):
    dips = STEPS % 50 == 20
    price = np.where(STEPS >= WEEKS, planned, np.where(dips, past, 49.9))
    y = np.where(STEPS < WEEKS, noisy(np.where(dips, 70.0, 100.0)), np.nan)
    with pytest.warns(UserWarning, match=note):
        found = seasonpool.forecast(table(y, price=price[None]), drivers=["price"], workers=1)
    assert found["forecast"].mean() == pytest.approx(100, rel=0.06)
