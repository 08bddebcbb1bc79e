"""Copies and files past the limit are refused before anything is read from them."""

import pytest

from support import write
from tafelwerk.intake import discovery

POLICY = "sex,birth_date,entry_date,exit_date,exit_reason\nm,1960-01-01,2010-01-01,2012-03-01,death\n"
SAME_SIZE, LONGER = POLICY.replace("1960", "1961"), POLICY + "m,1962-01-01,2010-01-01,,\n"
EXPOSE = ["--event", "death", "--from", "2012-01-01", "--to", "2012-12-31", "--out", "cells.csv"]


def test_files_of_one_size_need_not_be_copies(cli, tmp_path):
    write(tmp_path, {"in/a.csv": POLICY, "in/b.csv": SAME_SIZE})
    assert "2 events" in cli("expose", "in", *EXPOSE).out


def test_a_copy_is_found_among_files_of_its_own_and_of_other_sizes(cli, tmp_path):
    write(tmp_path, {"in/a.csv": SAME_SIZE, "in/b.csv": POLICY, "in/c.csv": LONGER, "in/d.csv": POLICY})
    refused = cli("expose", "in", *EXPOSE)
    assert refused.status != 0 and "in/d.csv is a copy of in/b.csv" in refused.err


@pytest.mark.parametrize(
    "command", [("expose", "in/b.csv", *EXPOSE), ("expose", "in", *EXPOSE), ("inspect", "in/b.csv")]
)
def test_a_file_past_the_limit_is_refused_alone_and_among_others(cli, tmp_path, monkeypatch, command):
    write(tmp_path, {"in/a.csv": POLICY, "in/b.csv": LONGER})
    monkeypatch.setattr(discovery, "MAX_FILE_BYTES", (tmp_path / "in/a.csv").stat().st_size)
    refused = cli(*command)
    assert refused.status != 0 and "b.csv: a file is limited to" in refused.out + refused.err
