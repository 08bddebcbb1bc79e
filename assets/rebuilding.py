"""Derive a release again from its own study and recorded inputs, and compare the bytes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory

from tafelwerk.assets.evaluator import Evaluated, Evaluator
from tafelwerk.assets.input_search import Finder, place_then, without_sheet
from tafelwerk.assets.plan import Plan
from tafelwerk.assets.publishing import keeping
from tafelwerk.assets.publishing.lineage import Gathering
from tafelwerk.assets.session import Session
from tafelwerk.assets.sources.imported import Imported
from tafelwerk.assets.stage import Built, Fingerprints, Stage
from tafelwerk.intake.discovery import InputFile, find_files
from tafelwerk.recipe.digest import code_versions
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.simulation import is_simulated
from tafelwerk.recipe.sources import FileSource, RecordsSource
from tafelwerk.recipe.study_file import StudyFile, parse_study
from tafelwerk.release.anonymity import WITHHELD
from tafelwerk.release.lineage import HashedFile
from tafelwerk.release.publish import Contents, write_release
from tafelwerk.release.reading import Published
from tafelwerk.release.workspace import Workspace


@dataclass
class Rebuilt:
    remarks: list[str]
    """What it was rebuilt from, and what is no longer as it was."""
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


@dataclass
class _Inputs:
    """Settles for each source what stands in for the files of then."""

    plan: Plan
    release: Published
    finder: Finder
    remarks: list[str] = field(default_factory=list)
    missing: list[str] = field(default_factory=list)
    from_cells: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def settle(self, name: str, source: FileSource, portfolio: FileSource) -> None:
        """The `portfolio` names the source's files: it is the source itself, or the one whose claims that studies."""
        record, kept = self.release.lineage["sources"][name], self.release.private.get("kept", {})
        remarks: list[str] = []
        further = portfolio.further_files() if isinstance(portfolio, RecordsSource) else {}
        gone = self._pin(
            name, portfolio.path, [each for each in record["inputs"] if each.get("role") not in further], remarks
        )
        for role, files in further.items():
            gone += self._pin(
                name, files.path, [each for each in record["inputs"] if each.get("role") == role], remarks
            )
        maps = getattr(source, "maps", {}).values()
        for code_map, file in zip(maps, record.get("maps", ()), strict=True):
            gone += self._pin(name, [code_map.path], [file], remarks)
        if not gone:
            self.remarks += remarks or [f"{name}: from the original files"]
        elif name in kept:
            self.from_cells.append(name)
            self.remarks.append(f"{name}: from the cells kept in records/, because these are gone: {', '.join(gone)}")
        elif source.holds == "contracts":
            self.left_out.append(name)
            self.remarks.append(f"{name}: contracts are not kept, and these are gone: {', '.join(gone)}")
        else:
            self.missing += [f"{name}: {file} is missing, or has changed" for file in gone]

    def _pin(self, source: str, patterns: list[str], recorded: Sequence[HashedFile], remarks: list[str]) -> list[str]:
        """Gives the files that are nowhere to be found."""
        folder, present, found, gone = self.plan.file.folder, [], {}, []
        for pattern in patterns:
            with suppress(DataError):
                present += find_files([pattern], folder)
        names = self.release.private.get("inputs", {}).get(source, {})
        by_hash = {each["sha256"]: each for each in recorded}
        # Two extracts may have the same bytes, so the files go by their names.
        named = {without_sheet(name): by_hash[digest] for name, digest in names.items() if digest in by_hash}
        for name, each in (named or {without_sheet(each["file"]): each for each in by_hash.values()}).items():
            then = place_then(name, patterns, folder)
            path = self.finder.find(each["sha256"], each.get("bytes"), [then, *(file.path for file in present)])
            if path is None:
                gone.append(name)
            elif not names and len(recorded) > 1:  # without records/, only the present names are known
                found[name] = InputFile(path, next((file.name for file in present if file.path == path), path.name))
            else:
                found[name] = self.finder.as_named(path, name, then)
                where = "its copy in records/" if path.parent == self.finder.kept else path
                if path != then:
                    remarks.append(f"{source}: {name} from {where}")
        used = {file.name for file in found.values()}
        known = {each["sha256"] for each in self.release.lineage["sources"][source]["inputs"]} | by_hash.keys()
        later = [file.name for file in present if file.name not in used and file.sha256() not in known]
        remarks += [f"{source}: {name} came after the release and is left out" for name in later]
        self.plan.files.pinned[source, *patterns] = sorted(found.values(), key=lambda file: file.name)
        return gone


class _Unhashed(Fingerprints):
    """Nothing is reused in a rebuild, and some inputs may be gone."""

    def input_hashes(self, stage: Stage) -> dict[str, str]:
        return {}


def _derive(plan: Plan, inputs: _Inputs, workspace: Workspace, session: Session) -> list[Stage]:
    """Gives the stages that could be derived. No check runs: later ones must not stop an old release."""
    evaluator = Evaluator(session.store(plan), session.say, fingerprints=_Unhashed())
    for name in inputs.from_cells:
        keeping.restore(plan.cells(name), inputs.release.private["kept"][name], workspace, evaluator.store)
        evaluator.done |= dict.fromkeys(plan.owned[name], Evaluated("kept", Built(None, {}, dict)))
    for number, stage in enumerate(plan.stages[:-1], 1):
        if stage.owner not in inputs.left_out and evaluator.can_derive(stage):
            session.announce(stage, number, len(plan.stages) - 1)
            evaluator.derive([stage])
            evaluator.raise_first_error()
    done = list(evaluator.done)
    if lost := [name for name in plan.study.tables if plan.owned[name][-1] not in done]:
        raise DataError(f"{', '.join(lost)} cannot be rebuilt without them; name their folder with --inputs")
    return done


def rebuild(
    release: Published, study_path: Path, workspace: Workspace, session: Session, folders: Sequence[Path] = ()
) -> Rebuilt:
    """Inputs are looked for in `folders` and around `study_path`. The workspace is left alone."""
    with TemporaryDirectory(dir=workspace.root, prefix=".rebuild-") as scratch:
        plan = Plan(_own_study(release, study_path), Workspace(Path(scratch)), release.lineage["year"])
        for stage in plan.stages:
            if isinstance(stage, Imported):
                stage.published_in = workspace
        finder = Finder([*folders, plan.file.folder], workspace.kept(plan.study.name), Path(scratch) / "inputs")
        inputs = _Inputs(plan, release, finder)
        for name, source in plan.sources.items():
            portfolio = plan.sources[plan.study.portfolio_of(name)]
            if isinstance(source, FileSource) and isinstance(portfolio, FileSource) and not is_simulated(portfolio):
                inputs.settle(name, source, portfolio)
        if inputs.missing:
            raise DataError("\n".join([*inputs.missing, "Restore them, or name their folder with --inputs."]))
        with session:
            try:
                done = _derive(plan, inputs, workspace, session)
            except DataError as error:
                raise DataError("\n".join([*inputs.remarks, str(error)])) from None
            gathering = Gathering(plan, session.store(plan), done)
            gathering.withholds_amounts = all(
                "min_amount_events" in each["thresholds"] for each in release.lineage["tables"].values()
            )
            tables = gathering.tables(gathering.rates(), gathering.steps())
        (folder := Path(scratch) / "rebuilt").mkdir()
        write_release(folder, Contents(tables, {}, {}))
        published = [name for name in tables if (release.folder / name).exists()]
        different = [name for name in published if (folder / name).read_bytes() != release.path(name).read_bytes()]
    remarks = inputs.remarks + [f"{name} is not rebuilt" for name, stage in plan.results.items() if stage not in done]
    then, now = release.lineage["code"], code_versions()
    remarks += [
        f"{name} was {then.get(name, 'absent')[:16]} and is {now[name][:16]}"
        for name in now
        if then.get(name) != now[name]
    ]
    return Rebuilt(remarks, [name for name in published if name not in different], different)
