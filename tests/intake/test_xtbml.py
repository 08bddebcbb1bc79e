import math

import pytest

from support import soa
from support.studies import derive_text
from support.valuing import priced
from tafelwerk.intake.formats.xtbml import soa_file
from tafelwerk.recipe.curves import split_curves
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables


def at(rates, age):
    return rates.query("age == @age").sort_values("duration")["rate"].tolist()


def test_a_table_by_attained_age_is_not_shifted_again(read):
    assert at(read(soa_file(2360), kind="rates"), 70) == [0.016582, 0.022210, 0.024783]
    assert at(read(soa_file(2360), kind="rates", table=1), 70) == [0.016582, 0.022210]
    assert at(read(soa_file(2362), kind="rates", sex="male"), 70)[4] == 0.016962
    assert at(read(soa_file(2360), kind="rates", select_age="entry"), 71)[1] == 0.022210


def test_an_ultimate_table_by_entry_age_is_shifted(read):
    assert at(read(soa_file(3601), kind="rates"), 15)[-2:] == [0.00068, 0.00068]


def test_a_projection_scale_is_a_trend_and_no_rates(read):
    with pytest.raises(DataError, match="holds projection scale, not yearly probabilities"):
        read(soa_file(924), kind="rates", sex="male")
    assert read(soa_file(924), kind="trend")["trend"][0] == pytest.approx(-math.log(0.98))


def test_swapped_sexes_are_refused(tmp_path):
    with pytest.raises(DataError, match="is a male table, not a female one"):
        derive_text(
            tmp_path, "sources: {a: {kind: soa, id: {male: 33004, female: 33003}}}\ntables: {q: {start_from: a}}"
        )


def test_an_entry_age_beyond_the_select_table_is_named(read):
    curves = split_curves(read(soa_file(1118), kind="rates")[["sex", "age", "duration", "rate"]])
    with pytest.raises(DataError, match="mortality has no select rate at this entry age"):
        priced(
            Tables("vbt", Basis(mortality="q"), {"mortality": curves}),
            [{"product": "term", "entry_age": 102, "end_age": 105}],
        )


@pytest.mark.slow
def test_no_table_of_a_sample_loads_shifted_or_in_part():
    verdicts = {number: soa.verdict(number) for number in (*soa.ALL[::40], 811, 1041, 2319, 2361, 2363, 2371, 3602)}
    assert not {number: text for number, text in verdicts.items() if "WRONG" in text}
    assert {verdicts[number] for number in (811, 1041, 2319, 2371)} == {"read, select and ultimate"}
