"""Put the companies' cells together. Only here is the whole pool known: its extracts, and its share of open claims."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

from tafelwerk import sql
from tafelwerk.intake.delivery import ROWS, Job
from tafelwerk.intake.portfolios.companies import CompanyJob
from tafelwerk.intake.portfolios.company import read_company_summary
from tafelwerk.intake.portfolios.episodes import CELLS, Counted
from tafelwerk.intake.portfolios.reasons import Reasons
from tafelwerk.intake.summary import MovementLine, Summary
from tafelwerk.recipe.errors import DataError
from tafelwerk.recipe.message import Message
from tafelwerk.recipe.records import OpenClaims


@dataclass
class Pooled:
    labels: list[str]
    """What stands for each company in the cells' column `file`."""
    movement: list[MovementLine]
    open_claims: OpenClaims | None
    doubts: list[Message]
    rejected: list[Path]


class Pooling:
    def __init__(self, connection: sql.Connection, companies: Sequence[CompanyJob], folders: Sequence[Path]) -> None:
        self.connection, self.source, self.counted = connection, companies[0].source, companies[0].counted
        self.by_amount = "amount" in companies[0].wanted.columns
        self.parts: list[tuple[Counted, Path]] = []
        self.taken: dict[str, list[str]] = {}
        for folder in folders:
            summary = read_company_summary(folder)
            self.parts += [(each, folder / str(position)) for position, each in enumerate(summary["companies"])]
            for file, names in summary["taken"].items():
                self.taken.setdefault(file, []).extend(names)
        times = Counter(each["name"].lower() for each, _ in self.parts)
        self.labels = [
            each["name"] if times[each["name"].lower()] == 1 else f"{each['pool']}/{each['name']}"
            for each, _ in self.parts
        ]

    def pool(self, table: str, files: Sequence[tuple[Job, Path, Summary]], scratch: Path) -> Pooled:
        """Make the table, and add to each file's summary the rows that are rejected or lie outside the window."""
        self._refuse_divided_companies()
        doubts = [*self._partly_observed(), *self._late_entries()]
        rejected = [*self._files("rejected"), *self._without_company(files, scratch)]
        claims = Counter[str]()
        for each, _ in self.parts:
            claims.update(each["claims"])
        share = self._share(claims)
        suffixes = ("", "_amount") if self.by_amount else ("",)
        outside = sql.run(
            self.connection,
            "episodes/pooled",
            table=table,
            labels=self.labels,
            cells_files=[folder / CELLS for _, folder in self.parts],
            rows_files=self._files("rows"),
            measures=[name + suffix for suffix in suffixes for name in ("exposure", "central_exposure", "events")],
            share=share,
        ).fetchall()
        refused = dict(sql.run(self.connection, "episodes/rejected_by_file", paths=rejected).fetchall())
        for job, _, summary in files:
            summary["outside_window"] = dict(outside).get(job.file.name, 0)
            summary["rows"]["rejected"] += refused.get(job.file.name, 0)
        if self.counted.claims_of:
            return Pooled(self.labels, [], None, doubts, rejected)
        movement: list[MovementLine] = [
            {**line, "company": each["name"], "pool": each["pool"]}
            for each, _ in self.parts
            for line in each["movement"]
        ]
        return Pooled(self.labels, movement, self._open_claims(claims, share), doubts, rejected)

    def _files(self, kind: str) -> list[Path]:
        return [path for _, folder in self.parts for path in sorted(folder.glob(f"{kind}-*.parquet"))]

    def _refuse_divided_companies(self) -> None:
        twice = [label for label, times in Counter(map(str.lower, self.labels)).items() if times > 1]
        for names in self.taken.values():
            twice += [name for name, times in Counter(map(str.lower, names)).items() if times > 1]
        if twice:
            raise DataError(
                f"the contracts of company '{twice[0]}' stand in files that are counted apart; "
                "put them into one folder and set `company: folder`"
            )

    def _partly_observed(self) -> Iterator[Message]:
        """Nothing is known of the days before the first extract or after the last."""
        first, last = self.counted.days()
        spans = {
            label: (date.fromisoformat(each["extracts"][0]) + timedelta(1), date.fromisoformat(each["extracts"][-1]))
            for label, (each, _) in zip(self.labels, self.parts, strict=True)
            if each["extracts"]
        }
        if not spans:
            return
        since, until = min(span[0] for span in spans.values()), max(span[1] for span in spans.values())
        if since > until:
            raise DataError(f"there is only the extract of {until}; the days between two extracts are observed")
        if since > first or until < last:
            raise DataError(
                f"the window runs from {first} to {last}, but the extracts observe only {since} to {until}; add the "
                f"extract of {first - timedelta(1) if since > first else last}, or keep the window within those days"
            )
        for label, (own_first, own_last) in spans.items():
            if own_first > first or own_last < last:
                yield Message(
                    "the extracts of {company} run from {first} to {last}, so it is observed for a part of the window",
                    company=label,
                    first=own_first - timedelta(1),
                    last=own_last,
                )

    def _late_entries(self) -> Iterator[Message]:
        for each, _ in self.parts:
            if late := each["late_entries"]:
                yield Message(
                    "{file}, row {row}: an earlier extract lacks this contract although it had begun; it is observed "
                    "from its observed_from, or else once it is listed ({count:,} such contracts in all)",
                    file=late["file"],
                    row=late["row"],
                    count=late["contracts"],
                )

    def _without_company(self, files: Sequence[tuple[Job, Path, Summary]], scratch: Path) -> Iterator[Path]:
        for number, (job, folder, _) in enumerate(files):
            if names := self.taken.get(job.file.name):
                path = scratch / f"{number}.parquet"
                settings = {"file": job.file.name, "rows_file": folder / ROWS, "companies": names, "path": path}
                sql.run(self.connection, "episodes/unclaimed", **settings)
                yield path

    def _share(self, claims: Counter[str]) -> float:
        declared = self.source.claims.open if self.source.claims else 1.0
        if declared != "estimated":
            return declared
        if decided := claims["accepted"] + claims["declined"]:
            return claims["accepted"] / decided
        if claims["open"] and not self.counted.claims_of:
            raise DataError(
                "no claim of the window is decided, so the share of the open ones that will be accepted cannot be "
                "estimated; declare it, as `open: 0.7`"
            )
        return 1.0

    def _open_claims(self, claims: Counter[str], share: float) -> OpenClaims | None:
        if not self.source.claims:
            return None
        reasons, part = Reasons(self.source), None
        if (event := reasons.codes()["disability"][0]) > 0:
            (found,) = sql.rows(self.connection, "episodes/open_events", event=reasons.taken_as(event), share=share)
            part = round(found["from_open"] / found["events"], 9) if found["events"] else 0.0
        return OpenClaims(
            share=share,
            found_by="estimated" if self.source.claims.open == "estimated" else "declared",
            open=claims["open"],
            accepted=claims["accepted"],
            declined=claims["declined"],
            part_of_events=part,
        )


def spell_open_claims(claims: OpenClaims) -> str:
    counts = f"Claims: {claims['accepted']:,} accepted, {claims['declined']:,} declined, {claims['open']:,} open"
    part = "" if claims["part_of_events"] is None else f", and are {claims['part_of_events']:.1%} of the disablements"
    return f"{counts}; those count at {claims['share']:.1%} ({claims['found_by']}){part}" if claims["open"] else counts
