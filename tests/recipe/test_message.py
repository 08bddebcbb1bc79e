import json
from pathlib import PurePosixPath

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tafelwerk.recipe.message import Message

FORMATS = ("", "g", ".6g", ",.10g", ",.0f", ".3f", "+.1%", ".0%", ".2%")


def through_json(message):
    return Message.from_stored(json.loads(json.dumps(message.stored(), allow_nan=False)))


@given(st.floats(-1e12, 1e12) | st.sampled_from([np.nan, np.inf, -np.inf]), st.sampled_from(FORMATS))
def test_a_number_reads_as_python_formats_it_before_and_after_storing(number, form):
    message = Message(f"{{x:{form}}}", x=number)
    assert str(message) == format(number, form)
    assert through_json(message) == message


def test_values_hold_no_more_digits_than_the_text_shows():
    message = Message("{ratio:.1%} of {total:,.0f}, {sum:.2g}", ratio=1.23456789, total=1234.567, sum=7_654_321)
    assert message.stored()["values"] == {"ratio": 1.235, "total": 1235, "sum": 7_700_000}


def test_messages_nest_in_values_and_lists():
    rows = Message("{count} row", "{count} rows", count=np.int64(1))
    message = Message("{file}: {parts: and }; {rows}", file=PurePosixPath("a/{b}"), parts=[rows, pd.NA], rows=[1, 2000])
    assert str(message) == "a/{b}: 1 row and <NA>; 1, 2000"
    assert through_json(message) == message


def test_the_english_plural_goes_with_every_count_but_1():
    assert [str(Message("a row", "{count} rows", count=count)) for count in (0, 1, 2)] == ["0 rows", "a row", "2 rows"]


@pytest.mark.parametrize("values", [{}, {"age": 40, "company": "Alpina"}])
def test_a_message_takes_exactly_the_values_that_it_shows(values):
    with pytest.raises(ValueError, match="takes the values"):
        Message("age {age}", **values)


def test_messages_gather_in_a_set_and_sort_by_their_english():
    assert list(map(str, sorted({Message("b"), Message("{x}", x="a"), Message("b")}))) == ["a", "b"]
