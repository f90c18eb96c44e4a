"""A refusal of a source says as data what is wrong and where, and each front end words its settings."""

import json
import pickle

import pandas as pd
import pytest
from click.testing import CliRunner

from seasonpool.cli import main
from seasonpool.domain.errors import InputError, QuestionError
from tests.seasonpool.ingestion.views import LONG, WEEKS

DOUBTFUL = "Date,Revenue,Net Units\n" + "".join(f"01/{k:02}/2024,{10 * k},2\n" for k in range(1, 13))


@pytest.mark.parametrize(
    ("text", "options", "row", "column", "setting"),
    [
        (LONG + "B,soon,1\n", {}, 8, "date", None),
        (LONG + "B,1924-01-22,1\n", {}, 8, "date", "since"),
        (LONG + "B,2024-01-22,few\n", {}, 8, "sales", None),
        (LONG + "B,2024-01-22,1,5\n", {}, 8, None, "separator"),
        ("item,2024-01,2024-02,2024-03\nA,1,2,3\nB,4,few5,6\n", {}, 3, "2024-02", None),
        (LONG, {"date": "item"}, None, "item", None),
        (LONG, {"value": "units"}, None, "units", "value"),
    ],
)
def test_a_refusal_says_where_the_fault_is(read, text, options, row, column, setting):
    with pytest.raises(InputError) as caught:
        read(text, **options)
    error = caught.value
    assert error.table.endswith("sales.csv")
    assert (error.row, error.column, error.setting) == (row, column, setting)


def test_an_unknown_column_comes_with_the_columns_that_exist(read):
    with pytest.raises(InputError, match=r"^`drivers`: there is no column") as caught:
        read(LONG, drivers="price")
    assert caught.value.choices == ("item", "date", "sales")


def test_questions_are_data_and_cross_between_processes(read):
    with pytest.raises(QuestionError) as caught:
        read(DOUBTFUL)
    error = pickle.loads(pickle.dumps(caught.value))
    asked = [(question.setting, question.choices) for question in error.questions]
    assert asked == [("date_order", ("dmy", "mdy")), ("value", ("Revenue", "Net Units"))]
    assert error.answers == {"date_order": "dmy", "value": "Net Units"}
    assert str(error).endswith("give `date_order='dmy'` and `value='Net Units'`.")
    assert "--" not in str(error)
    assert read(DOUBTFUL, **error.answers).reading["total"] == 24


def test_a_frame_is_asked_about_as_a_file_is(read):
    with pytest.raises(QuestionError, match="`value='Units'`"):
        read(pd.DataFrame({"Date": WEEKS, "Revenue": 5, "Units": 1}))


def test_the_command_that_answers_is_quoted_for_a_shell(tmp_path):
    (source := tmp_path / "sales.csv").write_text(DOUBTFUL)
    assert CliRunner().invoke(main, ["inspect", str(source)]).output.endswith(" --date-order dmy --value 'Net Units'\n")


def test_inspect_names_flags_in_words_and_in_json(tmp_path):
    (source := tmp_path / "sales.csv").write_text(LONG + "A,2024-01-29,1\n")
    command = ["inspect", str(source), "--since", "2024-01-08"]
    words, data = (CliRunner().invoke(main, command + more).output for more in ([], ["--json"]))
    assert "[[" not in words + data
    assert "(--absent zero reads them as 0)" in words
    assert json.loads(data)["set_aside"][0]["why"] == "before --since 2024-01-08"
