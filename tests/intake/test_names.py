"""A study may call a column by its name or its header, and a name that fits no column does not pass unnoticed."""

import pytest

from support import write
from support.studies import cells, csv, derive_text
from tafelwerk.recipe.errors import DataError, StudyError

RECORDS = {"kind": "records", "events": "death", "window": {"from": "2012-01-01", "to": "2012-12-31"}}
POLICIES = (
    "Geschlecht;Geburtsdatum;Beginn;Abgang;Abgangsgrund;Tarif\n"
    "m;1960-01-01;2010-01-01;2012-03-01;7;1\nm;1960-01-01;2010-01-01;2012-03-01;Tod;2\nm;1960-01-01;2010-01-01;;;2\n"
)
EXPOSE = ["--event", "death", "--from", "2012-01-01", "--to", "2012-12-31", "--out", "cells.csv"]
TWO_FILES = {"in/a.csv": POLICIES, "in/b.csv": POLICIES.replace("1960", "1961")}


def cells_study(keys, experience=""):
    return (
        f"sources: {{p: {{kind: cells, path: in, {keys}}}}}\ntables: {{q: {{experience: {{source: p, {experience}}}}}}}"
    )


def by_tariff(exposure):
    return csv(cells([40], exposure).assign(events=[1, 10], Tarif=[1, 2], sex="male"))


@pytest.mark.parametrize(
    ("header", "name"), [("Abgangsgrund", "exit_reason"), ("Abgangsgrund", "Abgangsgrund"), ("AG Nr.", "AG Nr.")]
)
def test_codes_hold_under_a_column_s_name_and_under_its_header(read, header, name):
    columns = {"exit_reason": header} if header == "AG Nr." else {}
    found = read(POLICIES.replace("Abgangsgrund", header), **RECORDS, columns=columns, codes={name: {7: "death"}})
    assert found["events"].sum() == 2


def test_codes_under_both_are_refused(read):
    with pytest.raises(StudyError, match="'Abgangsgrund' twice"):
        read(POLICIES, **RECORDS, codes={"exit_reason": {7: "death"}, "Abgangsgrund": {7: "lapse"}})


def test_codes_of_a_characteristic_reach_the_filter(tmp_path):
    text = cells_study("codes: {Tarif: {1: old, 2: new}}", "filters: [{column: tariff, values: new}]")
    derived = derive_text(tmp_path, text, {"in/a.csv": by_tariff(1000)})
    assert derived.step("q", "events")["total"] == 10


def test_among_several_files_one_must_have_the_column_that_codes_name(cli, tmp_path):
    write(tmp_path, TWO_FILES | {"in/b.csv": TWO_FILES["in/b.csv"].replace("Abgangsgrund", "status")})
    misspelt = cli("expose", "in", *EXPOSE, "--codes", "exit_raeson:7=death")
    assert misspelt.status == 2 and "all its files lack; did you mean 'exit_reason'?" in misspelt.err
    assert "4 events" in cli("expose", "in", *EXPOSE, "--codes", "exit_reason:7=death", "--codes", "tariff:1=A").out
    assert "3 events" in cli("expose", "in", *EXPOSE, "--codes", "Abgangsgrund:7=death").out


@pytest.mark.parametrize(("second_header", "passes"), [("events", False), ("corrected", True)])
def test_a_mapping_that_fits_none_of_several_files_warns(tmp_path, second_header, passes):
    files = {"in/a.csv": by_tariff(1000), "in/b.csv": by_tariff(1100).replace("events", second_header)}
    derived = derive_text(tmp_path, cells_study("columns: {events: corrected}"), files)
    assert derived.checks["p/staged/mappings_fit"]["passed"] == passes


def test_so_does_a_command(cli, tmp_path):
    write(tmp_path, TWO_FILES)
    said = cli("expose", "in", *EXPOSE, "--column", "exit_reason=Grund neu").err
    assert "maps 'Grund neu' to exit_reason, but none of its files has that column" in said


def test_a_usual_german_header_is_answered_with_its_name(cli, tmp_path):
    write(tmp_path, {"a.csv": POLICIES})
    assert "is read as tariff, so call it that" in cli("expose", "a.csv", *EXPOSE, "--by", "sex,age,Tarif").err
    with pytest.raises(DataError, match="is read as tariff, so call it that"):
        derive_text(tmp_path, cells_study("filters: [{column: Tarif, values: 1}]"), {"in/a.csv": by_tariff(1000)})


@pytest.mark.parametrize(
    ("keys", "status", "said"),
    [
        ("codes: {tarrif: {1: old}}", 2, "Error: in: `codes` name the column 'tarrif', which all its files lack"),
        ("columns: {events: corrected}", 0, "Warning: in: `columns` maps 'corrected' to events"),
    ],
)
def test_inspect_says_what_a_run_would(cli, tmp_path, keys, status, said):
    study = f"format: 1\nname: test\n{cells_study(keys)}"
    write(tmp_path, {"study.yaml": study, "in/a.csv": by_tariff(1000), "in/b.csv": by_tariff(1100)})
    inspected = cli("inspect", "study.yaml")
    assert inspected.status == status and said in inspected.err and "b.csv: 2 rows read" in inspected.out
