"""Where everything lies in a workspace."""

from dataclasses import dataclass
from pathlib import Path

from tafelwerk.recipe.errors import StudyError


@dataclass(frozen=True)
class Workspace:
    """Study names are validated by the study model, so none can lead outside `root`."""

    root: Path

    def releases(self, study: str) -> Path:
        """The only folder meant to be passed on."""
        return self.root / "releases" / study

    def private_record(self, study: str, version: str) -> Path:
        """What belongs to a release but names companies."""
        return self.root / "records" / study / f"{version}.json"

    def kept(self, study: str) -> Path:
        """Aggregated cells and small inputs, by their hashes, from which releases can be rebuilt."""
        return self.root / "records" / study / "kept"

    def last_run(self, study: str) -> Path:
        return self.root / "records" / study / "last_run.json"

    def held(self, study: str) -> Path:
        """By release year, the drift that was shown when a release was held."""
        return self.root / "records" / study / "held.json"

    def candidates(self, study: str) -> Path:
        """Checked releases that wait for approval."""
        return self.root / "candidates" / study

    def studies(self) -> list[str]:
        """All that have left a trace here."""
        places = ("releases", "records", "candidates")
        return sorted({path.name for place in places for path in (self.root / place).glob("*") if path.is_dir()})

    def work(self, study: str) -> Path:
        """Everything here can be derived again."""
        return self.root / "work" / study

    def reader_copy(self, study: str) -> Path:
        return self.root / "tables" / f"{study}.duckdb"

    def rejected(self, study: str, source: str) -> Path:
        return self.root / "rejected" / study / f"{source}.csv"

    @property
    def dagster_home(self) -> Path:
        return self.root / "dagster"

    def refuse_as_output(self, path: Path) -> None:
        if path.resolve().is_relative_to((self.root / "releases").resolve()):
            raise StudyError(f"--out {path} lies among the releases, which are never changed; name another place")
        if path.resolve().is_relative_to((self.root / "candidates").resolve()):
            raise StudyError(f"--out {path} lies among the candidates, which must stay as checked; name another place")
