import pytest

from support import reproduced

pytestmark = pytest.mark.usefixtures("in_memory")


def hold(title, figures):
    figures = list(figures)
    for each in figures:
        assert len(each.deviations()) == each.cells, each.name
        assert (each.deviations().max() <= each.tolerance) == each.comes_out, each.name
    assert reproduced.section(title, figures) in reproduced.PAGE.read_text("utf-8"), "run `make reproduced`"


@pytest.mark.parametrize("title", reproduced.SECTIONS)
def test_printed_figures(bundled, title):
    hold(title, reproduced.SECTIONS[title](bundled))


@pytest.mark.outside
@pytest.mark.slow
def test_figures_that_rest_on_dav_2004_r(tmp_path):
    hold("With a copy of DAV 2004 R", reproduced.dav2004r(tmp_path))


@pytest.mark.outside
@pytest.mark.slow
def test_figures_that_rest_on_other_data(tmp_path):
    hold("With copies of other data", reproduced.examples(tmp_path))
