"""The names by which a study speaks of a file's columns. None of them may go without effect unnoticed."""

from collections.abc import Collection, Iterable, Sequence

from tafelwerk.intake.layout.header_search import Layout
from tafelwerk.intake.summary import Summary
from tafelwerk.intake.vocabulary import HEADERS, USUAL_CHARACTERISTICS, word
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.sources import Reading, column_name


def codes_by_column(reading: Reading, layout: Layout) -> dict[str, dict[str, str]]:
    """`codes` may call a column by its header too. Here each has the name that it is read as."""
    columns = layout.parts[0].columns
    read_as = {column_name(layout.header[index]): name for name, index in columns.items()}
    codes: dict[str, dict[str, str]] = {}
    for given, meanings in reading.codes.items():
        name = given if given in columns else read_as.get(given, given)
        if name in codes:
            raise StudyError(f"`codes` name the column '{layout.header[columns[name]]}' twice; call it {name} alone")
        codes[name] = meanings
    return codes


def names_known(reading: Reading, layout: Layout, fields: Iterable[str]) -> list[str]:
    """What `codes` may call this file's columns."""
    headers = list(filter(None, map(column_name, layout.header)))
    usual = [name for name in USUAL_CHARACTERISTICS if HEADERS[name] & set(map(word, headers))]
    return sorted({*fields, *layout.parts[0].columns, *reading.columns, *headers, *usual})


def refuse_stray_codes(named: Iterable[str], known: Collection[str], lack: str) -> None:
    for name in sorted(set(named) - set(known)):
        raise StudyError(f"`codes` name the column '{name}', which {lack}; {suggest(name, known)}")


def judge_names(readings: Sequence[Reading], summaries: Sequence[Summary]) -> list[Message]:
    """One file among several may lack a column that `codes` or `columns` name, but not all of them.

    Gives the warnings. For `columns` it is only that, because a pool may keep the mapping of a company that has left.
    """
    coded_in: dict[str, set[str]] = {}
    is_found: dict[tuple[str, tuple[str, ...]], bool] = {}
    for reading, summary in zip(readings, summaries, strict=True):
        for name in reading.codes:
            coded_in.setdefault(name, set()).update(summary["names"]["known"])
        for name, headers in reading.columns.items():
            mapping = name, tuple(headers)
            is_found[mapping] = is_found.get(mapping, False) or name not in summary["names"]["mapped_but_absent"]
    for name, known in coded_in.items():
        refuse_stray_codes([name], known, "all its files lack")
    return [
        Message(
            "`columns` maps {headers: or } to {name}, but none of its files has that column",
            headers=[f"'{header}'" for header in headers],
            name=name,
        )
        for (name, headers), found in is_found.items()
        if not found
    ]


def how_to_name(name: str, read: Iterable[str]) -> str:
    """Advice for a study that asks for a column which is not among those `read`."""
    for usual in read:
        if word(name) in HEADERS.get(usual, ()):
            return f"such a column is read as {usual}, so call it that"
    return f"map it with `columns: {{{name}: <its header>}}`"
