import datetime
import decimal
import operator
import sqlite3

import numpy as np
import pyarrow as pa
import pytest

from cutstream.pipeline.base.errors import UserError
from cutstream.pipeline.steps.where import Where

DAY = datetime.datetime(2024, 1, 31)
TABLE = pa.record_batch(
    {
        "from": ["ann", "bob", "", "o'neil"],
        "amount": [5, 10.5, None, 300],
        "text amount": ["5", "10.50", "", "3e2"],
        "exact": pa.array([decimal.Decimal(5), decimal.Decimal("10.5"), None, decimal.Decimal(1)]),
        "id": [2**60, 2**60 + 1, 7, None],
        "paid": [True, False, None, True],
        "flag": ["TRUE", "no", "", "1"],
        "at": [DAY, DAY + datetime.timedelta(hours=10), None, DAY + datetime.timedelta(days=1)],
        "payer": [{"city": "Zürich"}, {"city": "Bern"}, None, {"city": None}],
        "kind": pa.array(["a", "b", "a", None]).dictionary_encode(),
    }
)


def kept(condition, table=TABLE):
    keep, faults = Where(condition).select(table, set())
    assert not faults.reasons
    return np.flatnonzero(keep).tolist()


@pytest.mark.parametrize(
    ("condition", "rows"),
    [
        ("from == 'ann' or from = \"o'neil\"", [0, 3]),
        ("from in ('o''neil', 'bob')", [1, 3]),
        ("from not in ['ann']", [1, 3]),
        ("from is null", [2]),
        ("amount IS NOT NULL AND NOT amount >= 10", [0]),
        ("5 < amount <= 10.5", [1]),
        ("`text amount` > 10", [1, 3]),
        ("`text amount` == amount", [0, 1, 3]),
        ("exact == 10.5", [1]),
        ("-amount * 2 + 1 < -19", [1, 3]),
        ("100 - 10 - amount == 85", [0]),
        ("id == 1152921504606846977", [1]),
        ("id == '7'", [2]),
        ("paid", [0, 3]),
        ("not flag", [1]),
        ("paid == false", [1]),
        ("at >= '2024-01-31 09:00' and at < '2024-02-01'", [1]),
        ("payer.city == 'Zürich'", [0]),
        ("payer.city is null", [2, 3]),
        ("kind != 'a'", [1]),
        ("1 < 2", [0, 1, 2, 3]),
    ],
)
def test_conditions(condition, rows):
    assert kept(condition) == rows


def random_condition(random, depth=0):
    if depth < 3 and random.random() < 0.7:
        left, right = random_condition(random, depth + 1), random_condition(random, depth + 1)
        return random.choice([f"{left} and {right}", f"({left} or {right})", f"not ({left})"])
    symbol, (a, b) = random.choice(["=", "!=", "<", "<=", ">", ">="]), random.choice(["a", "b"], 2)
    forms = [
        f"{a} {symbol} {b}",
        f"{a} * 2 - {b} {symbol} 1",
        f"{a} in (0, 2)",
        f"{a} is null",
        f"s {symbol} 'm'",
    ]
    return random.choice(forms)


def test_it_agrees_with_sql_whether_numbers_come_as_numbers_or_as_text():
    random = np.random.default_rng(0)
    a, b = random.choice([None, -1, 0, 1, 2, 10], (2, 60)).tolist()
    s = random.choice([None, "a", "m", "z"], 60).tolist()
    typed = pa.record_batch({"a": a, "b": b, "s": s})
    spelt = typed.cast(pa.schema(dict.fromkeys("abs", pa.string())))
    database = sqlite3.connect(":memory:")
    database.execute("create table t (a, b, s)")
    database.executemany("insert into t values (?, ?, ?)", zip(a, b, s, strict=True))
    for condition in (str(random_condition(random)) for _ in range(150)):
        expected = list(
            map(operator.itemgetter(0), database.execute(f"select rowid - 1 from t where {condition}"))
        )
        assert kept(condition, typed) == kept(condition, spelt) == expected, condition
    database.close()


def test_a_value_of_the_wrong_kind_rejects_its_row_only_where_it_matters():
    table = pa.record_batch({"kind": ["pay", "pay", "note"], "amount": ["11", "lots", "lots"]})
    keep, faults = Where("kind == 'pay' and amount > 10").select(table, set())
    assert keep.tolist() == [True, False, False]
    assert faults.reasons == {1: "--where: amount 'lots' is not a number"}


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ("", "but it ends"),
        ("amount >", "but it ends"),
        ("amount > 1 1", "at character 12"),
        ("from == 'ann", "quote at character 9 is not closed"),
        ("amount + 1", "not a condition"),
        ("amount + 'x' > 1", "arithmetic takes only"),
        ("amount == null", "is null"),
        ("amount in (id)", "a list holds only"),
        ("__import__('os').system('true')", "expected and, or"),
        ("(" * 500 + "paid" + ")" * 500, "nested over"),
        ("not " * 500 + "paid", "nested over"),
        ("amuont > 1", "no column 'amuont' .did you mean .*amount"),
        ("payer.town == 'x'", "no column 'payer.town'"),
        ("payer == 'x'", "does not compare"),
        ("at > 'soon'", "'soon' is not a time"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named(condition, message):
    with pytest.raises(UserError, match=message):
        kept(condition)
