import polars as pl
import pytest

from seasonpool.domain.errors import InputError
from seasonpool.planning.aggregation.where import matches

ITEMS = pl.DataFrame(
    {
        "unique_id": ["a", "b", "c", "d"],
        "dept": ["Men's", "D2", "select 1; --", None],
        "store": ["1", "02", "10", "web"],
        "Pack Size": ["6", "12", "6", "6"],
        "group": ["x", "y", "x", "y"],
        "größe": ["S", "M", "L", "L"],
    }
)


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("dept = 'Men''s'", "a"),
        ("DEPT == 'D2' OR Store IN ('1', 'web')", "abd"),
        ("dept = 'select 1; --'", "c"),
        ("dept <> 'D2'", "ac"),
        ("dept is null", "d"),
        ("dept is distinct from 'D2'", "acd"),
        ("not (dept like 'M%')", "bc"),
        ("lower(dept) = 'd2' or dept ilike 'men%'", "ab"),
        ("dept ~ '^D[0-9]'", "b"),
        ("store < 9", "ab"),
        ("9 > store", "ab"),
        ("store in (2, 10)", "bc"),
        ("store not in (2, 10)", "a"),
        ("store between 2 and 10", "bc"),
        ("store % 2 = 0", "bc"),
        ("store > -1.5", "abc"),
        ("store = 'web' or store = 1", "ad"),
        ("length(store) = 2", "bc"),
        ('cast("Pack Size" as int) > 6', "b"),
        ('"pack size" = 12', "b"),
        ("group = 'x' and größe = 'L'", "c"),
        ("true", "abcd"),
        (" or ".join(["store = '1'"] * 250), "a"),
        ("unique_id in ('b'" + ", 'z'" * 5000 + ")", "b"),
    ],
    ids=lambda text: text[:40],
)
def test_conditions(where, expected):
    assert "".join(ITEMS["unique_id"].filter(matches(ITEMS, where))) == expected


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("dpt = 'D2'", "Did you mean dept"),
        ("dept = D9", "single quotes: 'D9'"),
        ('dept = "D9"', "single quotes: 'D9'"),
        ("dept = 'Men's'", "never closed|no column"),
        ("dept = 'D2", "never closed"),
        ("dept = 2", "holds text such as"),
        ("dept", "true or false"),
        ("dept = 'D2' store", "cannot be understood"),
        ("dept = ", "cannot be understood"),
        ("cast(store as int) = 1", "cannot be understood"),
        ("dept ~ '('", "cannot be understood"),
        ("  ", "empty"),
        ("dept = 'D2') or (true", "do not pair"),
        ("dept = 'D2'; drop table items", "can only filter"),
        ("dept = 'D2' -- all", "can only filter"),
        ("count(*) > 1", "can only filter"),
        ("length(repeat(dept, 9)) > 1", "can only filter"),
        (" or ".join(["store = '1'"] * 5000), "500 operators"),
        ("(" * 99 + "true" + ")" * 99, "20 deep"),
    ],
    ids=lambda text: text[:40],
)
def test_faults_are_named(where, message):
    with pytest.raises(InputError, match=message):
        matches(ITEMS, where)


@pytest.mark.parametrize("query", ["select dept from read_csv('{}')", "from '{}'", "read_csv('{}')", 'table "{}"'])
def test_no_file_is_read(query, tmp_path):
    (file := tmp_path / "depts.csv").write_text("dept\nD2\n")
    with pytest.raises(InputError, match=r"can only filter|no column"):
        matches(ITEMS, f"dept in ({query.format(file)})")
