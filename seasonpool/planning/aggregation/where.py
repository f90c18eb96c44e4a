"""The setting `where`: a SQL condition on the attributes that can do nothing but filter.

The text is split into tokens and written out again from a closed vocabulary: columns, literals, operators and a few
functions. There is no word for a query or a table, so no file can be named. polars then evaluates it.
"""

import re
from difflib import get_close_matches
from itertools import accumulate

import polars as pl

from seasonpool.domain.errors import InputError

KEYWORDS = {"and", "or", "not", "in", "is", "null", "true", "false", "like", "ilike", "between"}
KEYWORDS |= {"case", "when", "then", "else", "end", "as", "distinct"}
TYPES = {"int", "integer", "bigint", "float", "real", "double", "decimal", "numeric", "text", "varchar", "date"}
FUNCTIONS = {"lower", "upper", "trim", "length", "left", "right", "substr", "substring", "starts_with", "ends_with"}
FUNCTIONS |= {"coalesce", "nullif", "abs", "round", "cast", "try_cast"}
COMPARISONS = {"=", "==", "<>", "!=", "<", "<=", ">", ">="}
ARITHMETIC = {"+", "-", "*", "/", "%"}
OPERATORS = KEYWORDS | COMPARISONS | ARITHMETIC | {"::", "||", "~", "!~"}
MAX_OPERATORS, MAX_BRACKETS = 500, 20  # each deepens the expression, which is evaluated by recursion

NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?!\w)")
TOKEN = re.compile(
    rf"""'(?:[^']|'')*'|"(?:[^"]|"")*"|{NUMBER.pattern}|\w+|--|/\*|[<>!=]=|<>|!~|::|\|\||\S""",
)
EXAMPLE = "Write a condition such as: dept = 'D92' and store in ('S01', 'S02')"


def matches(items: pl.DataFrame, where: str) -> pl.Series:
    """Return whether each row meets the condition."""
    tokens = TOKEN.findall(where)
    sql = " ".join(_rewrite(tokens, place, items) for place in range(len(tokens)))
    _check_shape(tokens)
    try:
        # The brackets turn a stray last word into an error, where it would be taken for an alias.
        result = items.with_columns(unique_id=pl.sql_expr(f"({sql})"))["unique_id"]
    except pl.exceptions.PolarsError as error:
        raise InputError(f"[[where]] cannot be understood: {str(error).splitlines()[0]}. {EXAMPLE}") from None
    if result.dtype != pl.Boolean:
        raise InputError(f"[[where]] must be true or false for each item. {EXAMPLE}")
    return result.fill_null(False)


def find_column(items: pl.DataFrame, name: str, flag: str, hint: str = "") -> str:
    """Return the column called `name`, in any letter case."""
    for column in sorted(items.columns, key=lambda column: column != name):
        if column.casefold() == name.casefold():
            return column
    if near := get_close_matches(name, items.columns, n=1):
        hint = f" Did you mean {near[0]}?"
    raise InputError(f"{flag}: there is no column '{name}'. The columns are {', '.join(items.columns)}.{hint}")


def _check_shape(tokens: list[str]) -> None:
    if not tokens:
        raise InputError(f"[[where]] is empty. Leave it out to take every item. {EXAMPLE}")
    depths = list(accumulate((token == "(") - (token == ")") for token in tokens))
    if min(depths) < 0 or depths[-1]:
        raise InputError(f"[[where]] has brackets that do not pair up. {EXAMPLE}")
    if sum(token.lower() in OPERATORS for token in tokens) > MAX_OPERATORS or max(depths) > MAX_BRACKETS:
        raise InputError(
            f"[[where]] may have {MAX_OPERATORS} operators and brackets {MAX_BRACKETS} deep. "
            "List the values with `in (...)`, or use [[ids]]."
        )


def _rewrite(tokens: list[str], place: int, items: pl.DataFrame) -> str:
    """Return the token at `place` as safe SQL, or raise if it is not in the vocabulary."""
    token, word = tokens[place], tokens[place].lower()
    before = [near.lower() for near in tokens[max(place - 2, 0) : place]]
    after = [near.lower() for near in tokens[place + 1 : place + 6]]
    if word in OPERATORS or token in ("(", ")", ",") or NUMBER.fullmatch(token) or (token[0] == "'" and len(token) > 1):
        return token
    if token in ("'", '"'):
        raise InputError(f"[[where]] has a {token} that is never closed. Inside text, write a quote twice: 'Men''s'.")
    if token[0] == '"':
        return _column(items, token[1:-1].replace('""', '"'), before, after)
    is_column = any(column.lower() == word for column in items.columns)
    if (word, before[-1:]) == ("from", ["distinct"]):
        return token
    if (word in TYPES and before[-1:] in (["as"], ["::"])) or (word in FUNCTIONS and after[:1] == ["("]):
        return token
    if not re.match(r"\w", token) or after[:1] == ["("] or (word in ("select", "from") and not is_column):
        raise InputError(
            f"[[where]] can only filter on attributes, so it cannot hold {token}. Its functions are "
            f"{', '.join(sorted(FUNCTIONS))}. {EXAMPLE}"
        )
    return _column(items, token, before, after)


def _column(items: pl.DataFrame, name: str, before: list[str], after: list[str]) -> str:
    """Return the SQL for a column. Attributes are text, so one beside a number is cast, as `store < 10` needs."""
    name = find_column(items, name, "[[where]]", f" If it is a value, put it in single quotes: '{name}'.")
    quoted = '"' + name.replace('"', '""') + '"'
    if not (_meets_number(after) or _meets_number(before[::-1])):
        return quoted
    if items[name].cast(pl.Float64, strict=False).is_null().all():
        example = items[name].drop_nulls().head(1).str.join().item()
        raise InputError(f"[[where]] compares {name} with a number, but it holds text such as '{example}'. Use quotes.")
    return f"TRY_CAST({quoted} AS DOUBLE)"


def _meets_number(near: list[str]) -> bool:
    """Return whether a column is compared with a number or used in arithmetic. `near` starts at its nearest token."""
    if near[:1] and near[0] in ARITHMETIC:
        return True
    operator, *rest = [token for token in near if token not in ("not", "(", "-")] or [""]
    return operator in COMPARISONS | {"in", "between"} and bool(rest and NUMBER.fullmatch(rest[0]))
