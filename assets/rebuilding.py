"""Derive a release again from its own study and recorded inputs, and compare the bytes."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing.lineage import Gathering
from tafelwerk.assets.session import Session
from tafelwerk.assets.sources.imported import Imported
from tafelwerk.assets.sources.staged import Staged
from tafelwerk.recipe.digest import code_versions
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.study_file import StudyFile, parse_study
from tafelwerk.release.anonymity import WITHHELD
from tafelwerk.release.publish import Contents, write_release
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace


@dataclass
class Rebuilt:
    remarks: list[str]
    """What is no longer as it was: inputs and code."""
    identical: list[str]
    different: list[str]


def _own_study(release: Published, path: Path) -> StudyFile:
    """The study as it was run, with other studies pinned to the releases that it read."""
    text = release.private.get("study") or release.path("study.yaml").read_text("utf-8")
    if not release.private and WITHHELD in text.partition("\n")[0]:
        raise DataError(f"the release's study.yaml withholds company names; restore {release.version}.json in records/")
    study = parse_study(text, f"{release.version}/study.yaml")
    sources = {
        name: source.model_copy(update=release.lineage["sources"][name].get("release", {}))
        for name, source in study.sources.items()
    }
    return StudyFile(path, text, study.model_copy(update={"sources": sources}))


def _settle_inputs(plan: Plan, release: Published) -> list[str]:
    """Leave out the files that came later, and name those that changed."""
    remarks = []
    for name, recorded in release.inputs().items():
        stages = [
            stage
            for stage in plan.owned[name]
            if isinstance(plan.owned[name][0], Staged) and not plan.owned[name][0].reads()
        ]
        present = {file: digest for stage in stages for file, digest in stage.input_hashes().items()}
        for file, digest in present.items():
            if digest in recorded.values():
                continue
            is_later = file not in recorded and (
                bool(release.private) or set(recorded.values()) <= set(present.values())
            )
            plan.left_out |= {(name, file)} if is_later else set()
            remarks.append(
                f"{name}: {file} "
                + ("came after the release and is left out" if is_later else "has changed since the release")
            )
        gone = [
            file
            for file, digest in recorded.items()
            if stages and file not in present and digest not in present.values()
        ]
        if gone and release.private:
            raise DataError("\n".join([*remarks, *(f"{name}: {file} is missing; restore it" for file in gone)]))
    return remarks


def rebuild(release: Published, study_path: Path, workspace: Workspace, session: Session) -> Rebuilt:
    """`study_path` says where the inputs lie. Nothing is published, and the workspace's tables are left alone."""
    with TemporaryDirectory(dir=workspace.root, prefix=".rebuild-") as scratch:
        plan = Plan(_own_study(release, study_path), Workspace(Path(scratch)), release.lineage["year"])
        for stage in plan.stages:
            if isinstance(stage, Imported):
                stage.published_in = workspace
        remarks = _settle_inputs(plan, release)
        with session:
            try:
                session.derive(plan.stages[:-1])
            except DataError as error:
                raise DataError("\n".join([*remarks, str(error)])) from None
            gathering = Gathering(plan, session.store(plan))
            tables = gathering.tables(gathering.rates(), gathering.steps())
        (folder := Path(scratch) / "rebuilt").mkdir()
        write_release(folder, Contents(tables, {}, {}))
        published = [name for name in tables if (release.folder / name).exists()]
        different = [name for name in published if (folder / name).read_bytes() != release.path(name).read_bytes()]
    then, now = release.lineage["code"], code_versions()
    remarks += [
        f"{name} was {then.get(name, 'absent')[:16]} and is {now[name][:16]}"
        for name in now
        if then.get(name) != now[name]
    ]
    return Rebuilt(remarks, [name for name in published if name not in different], different)
