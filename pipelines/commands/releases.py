"""Commands that work with published releases."""

from pathlib import Path
from typing import Annotated

import typer

from tafelwerk.pipelines.commands.options import (
    DEFAULT_WORKSPACE,
    ReleaseOption,
    StudyArgument,
    WorkspaceOption,
    name_of,
    release_of,
    say,
    show,
    workspace_at,
)
from tafelwerk.recipe.errors import DataError, StudyError, suggest

app = typer.Typer()
_FORMATS = {".xlsx": "xlsx", ".csv": "csv", ".xml": "xtbml", ".xtbml": "xtbml"}


@app.command()
def explain(
    study: StudyArgument,
    table: Annotated[str, typer.Argument(metavar="TABLE", show_default=False)],
    sex: Annotated[str, typer.Option(metavar="male|female|unisex", show_default=False)],
    age: Annotated[int, typer.Option(show_default=False)],
    duration: Annotated[int | None, typer.Option(help="In a select table, from 1.")] = None,
    birth_year: Annotated[int | None, typer.Option(help="In a generation table.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="For programs.")] = False,
    release: ReleaseOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Show how one published rate came about, from its source files through every step."""
    from tafelwerk.intake.vocabulary import SEX_WORDS, word
    from tafelwerk.release.files import json_bytes
    from tafelwerk.report import explaining

    found = explaining.explain(
        release_of(study, release, workspace), table, SEX_WORDS.get(word(sex), sex), age, duration, birth_year
    )
    show([json_bytes(found).decode().rstrip()] if as_json else explaining.explanation_lines(found))


@app.command()
def diff(
    study: StudyArgument,
    old: Annotated[str, typer.Argument(metavar="OLD", help="A version, such as 2026.1.", show_default=False)],
    new: Annotated[str, typer.Argument(metavar="NEW")] = "latest",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write every changed rate to this CSV file.")
    ] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Show which inputs, parameters and rates differ between two releases, and by how much."""
    from tafelwerk.release.changes import describe_changes, rate_changes
    from tafelwerk.release.publish import csv_text

    before, after = release_of(study, old, workspace), release_of(study, new, workspace)
    changes = rate_changes(before.frame("rates"), after.frame("rates"))
    if out:
        changed = changes[changes["change"] != 0]
        _write(
            out, csv_text(changed.assign(change=changed["change"].where(changed["new"].notna()))).encode(), workspace
        )
    show(describe_changes(before, after, changes))


@app.command()
def verify(
    study: StudyArgument,
    version: Annotated[str | None, typer.Argument(metavar="[VERSION]", help="By default all.")] = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
) -> None:
    """Check that every published file is as its descriptor and the index say."""
    from tafelwerk.release import index, verifying

    place = workspace_at(workspace)
    folder = place.releases(name_of(study, place))
    versions, faults = verifying.verify(folder, version)
    if faults:
        raise DataError("\n".join([f"{folder} is damaged; restore these from a backup:", *faults]))
    gone = [
        f"{each} is withdrawn: {why['reason']}"
        for each, why in index.withdrawn(folder).items()
        if version in (None, each)
    ]
    show([f"{folder.name} {', '.join(versions)}: every file is as published.", *gone])


@app.command()
def rebuild(
    study: StudyArgument,
    version: Annotated[str, typer.Argument(metavar="VERSION")] = "latest",
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    inputs: Annotated[
        list[Path] | None,
        typer.Option(metavar="DIR", exists=True, file_okay=False, help="Also look here for the inputs, by hash."),
    ] = None,
) -> None:
    """Derive a release again from its own study and recorded inputs, and compare the bytes. Nothing is published."""
    from tafelwerk.assets import rebuilding
    from tafelwerk.assets.session import Session
    from tafelwerk.recipe.study_file import find_study

    release = release_of(study, version, workspace)
    try:
        path = find_study(study)
    except StudyError:
        if not release.private:
            raise
        path = Path(release.private["path"])
    rebuilt = rebuilding.rebuild(release, path, workspace_at(workspace), Session(say), inputs or ())
    name = f"{release.lineage['study']} {release.version}"
    if rebuilt.different:
        verdict = f"{name} does not come out the same: {', '.join(rebuilt.different)} differ"
        hint = "The manual's page on upgrading lists the results that later versions have corrected."
        raise DataError("\n".join([verdict, *rebuilt.remarks, hint]))
    show([*rebuilt.remarks, f"{name} is rebuilt byte-identical: {', '.join(rebuilt.identical)}"])


@app.command()
def export(
    study: StudyArgument,
    out: Annotated[
        Path, typer.Option(metavar="PATH", help="A file; for several XTbML tables, a folder.", show_default=False)
    ],
    kind: Annotated[
        str | None,
        typer.Option("--format", metavar="xlsx|csv|xtbml", help="By default from --out. csv is for German Excel."),
    ] = None,
    table: Annotated[str | None, typer.Option(metavar="NAME", help="By default all.")] = None,
    sex: Annotated[str | None, typer.Option(metavar="male|female|unisex", help="By default all.")] = None,
    order: Annotated[str | None, typer.Option(metavar="second|first", help="By default both.")] = None,
    release: ReleaseOption = None,
    workspace: WorkspaceOption = DEFAULT_WORKSPACE,
    interest: Annotated[
        float | None, typer.Option(help="Add life tables with commutation columns to a workbook; 0.01 is 1 %.")
    ] = None,
) -> None:
    """Write a release's rates as a workbook, as CSV for German Excel, or as XTbML."""
    from tafelwerk.report import exporting

    if (kind := kind or _FORMATS.get(out.suffix.lower())) not in _FORMATS.values():
        raise StudyError("give --format xlsx, csv or xtbml, or an --out that ends in .xlsx, .csv or .xml")
    if interest is not None and (kind != "xlsx" or not -0.1 < interest < 0.2):
        raise StudyError("--interest goes with a workbook, and lies between -0.1 and 0.2; write 2.25 % as 0.0225")
    published = release_of(study, release, workspace)
    rates = published.frame("rates")
    for column, wanted in (("table_name", table), ("sex", sex)):
        if wanted and wanted not in set(rates[column]):
            raise StudyError(f"the release has no '{wanted}'; {suggest(wanted, set(rates[column]))}")
        rates = rates[rates[column] == wanted] if wanted else rates
    if order:
        if f"{order}_order" not in exporting.ORDERS or rates[f"{order}_order"].isna().all():
            raise StudyError(f"--order {order}: there are no such rates; the orders are second and first")
        other = next(each for each in exporting.ORDERS if each != f"{order}_order")
        rates = rates.dropna(subset=f"{order}_order").assign(**{other: float("nan")})
    if kind == "xlsx":
        files = {out: exporting.workbook(rates, published.lineage, interest)}
    elif kind == "csv":
        files = {out: exporting.german_csv(rates, published.lineage)}
    else:
        tables, is_file = exporting.xtbml_files(rates, published.lineage), out.suffix.lower() in _FORMATS
        if is_file and len(tables) > 1:
            raise StudyError(
                f"these are {len(tables)} XTbML tables; name a folder, or choose one with --table, --sex and --order"
            )
        files = {out if is_file else out / name: content for name, content in tables.items()}
    for path, content in files.items():
        _write(path, content, workspace)
    show(map(str, files))


def _write(path: Path, content: bytes, workspace: Path) -> None:
    from tafelwerk.release.files import replace_bytes

    workspace_at(workspace).refuse_as_output(path)
    replace_bytes(path, content)
