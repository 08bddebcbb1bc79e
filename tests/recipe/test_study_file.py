import pytest

from support.studies import SMALL
from tafelwerk.recipe.errors import StudyError
from tafelwerk.recipe.study_file import load_study, parse_study

STUDY = "format: 1\nname: test" + SMALL


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("smoothing", "smooting", r"line 9: .*unknown key 'smooting'; did you mean 'smoothing'"),
        ("gompertz", "gomperts", r"line 10: .*did you mean 'gompertz'"),
        ("format: 1", "format: '1'", "without quotes"),
        ("kind: cells", "kind: cell", "did you mean 'cells'"),
        ("source: pool", "source: pol", "did you mean 'pool'"),
        ("[30, 70]", "[70, 30]", "runs backwards"),
        ("smoothing: 0.5", "smoothing: 0,5", "decimals with a point"),
        ("smoothing: 0.5", "smoothing: {male: 1, femal: 2}", "did you mean 'female'"),
        ("smoothing: 0.5", "smoothing: {1: 1, '1-3': 2}", "duration 1 has two values"),
        ("smoothing: 0.5", "smoothing: .nan", "finite"),
        ("rate: 0.1", "rate: 10", "write 25 % as 0.25"),
        ("name: test", "name: ../test", "is not a name"),
        ("name: test", "name: CON", "Windows"),
        ("format: 1", "format: 2", "upgrade"),
        ("decimals: 6", "decimals: 6\n    decimals: 7", "duplicate key"),
        ("decimals: 6", "decimals: !!python/object/apply:os.getcwd []", "not valid YAML"),
        ("decimals: 6", "first_order: [{override: {age: 40, rate: 0.1}}]", "'reason' is missing"),
        ("experience: {source: pool, ages: [30, 70]}", "start_from: q", "in a circle"),
        ("  q:", "  pool:", "is taken"),
    ],
)
def test_mistake_is_named_with_its_line(old, new, message):
    with pytest.raises(StudyError, match=message):
        parse_study(STUDY.replace(old, new), "study.yaml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_study_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = f"title: Invalidität – Männer\n{STUDY}"
    (tmp_path / "study.yaml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_study(tmp_path).text == text


def test_study_in_mixed_encodings_is_refused(tmp_path):
    (tmp_path / "study.yaml").write_bytes("# Männer\n".encode() + f"# Größe\n{STUDY}".encode("cp1252"))
    with pytest.raises(StudyError, match="line 2: the text is not UTF-8"):
        load_study(tmp_path)


def test_aliases_cannot_expand_without_limit():
    levels = "".join(f"l{n}: &l{n} [{f'*l{n - 1},' * 9}]\n" for n in range(1, 10))
    with pytest.raises(StudyError, match="limited"):
        parse_study(f"l0: &l0 x\n{levels}", "study.yaml")
