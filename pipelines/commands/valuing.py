"""`tafelwerk value`: a file of contracts on a basis of a release."""

from dataclasses import replace
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.batch import judge_rejected, read_batch
from tafelwerk.intake.delivery import plan_jobs
from tafelwerk.pipelines.commands.file_jobs import require_output, scratch_database, write_output
from tafelwerk.pipelines.commands.options import say
from tafelwerk.recipe.errors import StudyError, suggest
from tafelwerk.recipe.sources import ContractsSource, Wanted
from tafelwerk.recipe.valuation.basis import Basis
from tafelwerk.recipe.valuation.pricing import Tables, tables_of, value_shapes
from tafelwerk.recipe.valuation.shapes import SHAPE
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace
from tafelwerk.sql import frames


def published_basis(release: Published, name: str | None) -> Tables:
    bases, where = release.lineage.get("bases"), f"{release.lineage['study']} {release.version}"
    if not bases:
        raise StudyError(
            f"{where} has no basis; declare `bases: {{standard: {{mortality: <table>}}}}` and run the study"
        )
    if (name := name or next(iter(bases))) not in bases:
        raise StudyError(f"{where} has no basis '{name}'; {suggest(name, bases)}")
    tables = tables_of(name, Basis.model_validate(bases[name]), release.frame("bases"))
    return replace(tables, safe_sides=release.lineage.get("safe_sides", {}).get(name, {}))


def value(
    release: Published, basis: str | None, source: ContractsSource, interest: float, out: Path, workspace: Workspace
) -> list[str]:
    if not -0.1 < interest < 0.2:
        raise StudyError(f"--interest {interest:g}: write 2.25 % as 0.0225; it must lie between -0.1 and 0.2")
    tables, jobs = published_basis(release, basis), plan_jobs(source, Path(), Wanted())
    require_output(out, jobs, workspace)
    unused = {"interest"} if tables.has_birth_years() else {"interest", "birth_year"}
    shape = [name for name in SHAPE if name not in unused]
    with scratch_database(out) as (connection, scratch):
        summaries = read_batch(connection, jobs, scratch, say)
        shapes = frames.query(connection, "valuation/shapes", shape=shape)
        values = value_shapes(tables, shapes.reindex(columns=list(SHAPE)).assign(interest=interest))
        frames.write(connection, "shapes", shapes.join(values).astype({"problem": "str"}))
        settings = {"has_problems": values["problem"].notna().any(), "several_files": len(jobs) > 1}
        totals = sql.rows(connection, "valuation/valued", shape=shape, has_costs=bool(tables.basis.costs), **settings)[
            0
        ]
        judge_rejected(connection, summaries, workspace.rejected("value", out.stem), source.allow_rejected, say)
        write_output(connection, "valued", out)
    for caveat in sorted(tables.caveats):
        say(f"Warning: {caveat}")
    labels = "".join(f", {label} data" for label in release.lineage["data"])
    return [
        *([f"Basis {tables.name}: {tables.basis.title}"] if tables.basis.title else []),
        f"{totals['contracts']:,} contracts on {release.lineage['study']} {release.version}, basis {tables.name} "
        f"({tables.basis.convention}, {100 * interest:g} %{labels}): reserve {round(totals['reserve'], 2) + 0:,.2f}",
        str(out),
    ]
