"""Write a simulated pool's policy and claim files, one of each for every company."""

from collections import Counter
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from tafelwerk import sql
from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.simulation import NO_EXIT, Decrement, Lives, draw_exits, draw_policies, draw_report_days
from tafelwerk.recipe.curves import Curves, as_array
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.simulation import Simulation

_BATCH = 500_000
_CLAIM_HISTORY_YEARS = 30
_REASONS = ("death", "lapse", "disability", "reactivation", "expiry")
_GERMAN_REASONS = ("Tod", "Storno", "Invalidität", "Reaktivierung", "Ablauf")
_GERMAN_HEADERS = {
    "id": "Vertragsnummer",
    "sex": "Geschlecht",
    "birth_date": "Geburtsdatum",
    "entry_date": "Beginn",
    "exit_date": "Abgangsdatum",
    "exit_reason": "Abgangsgrund",
    "amount": "Summe",
    "report_date": "Meldedatum",
}
_DEATH, _LAPSE, _DISABILITY, _REACTIVATION, _EXPIRY = range(len(_REASONS))
Batch = dict[str, Integers]


def _day(day: date | None) -> int:
    assert day
    return (day - date(1970, 1, 1)).days


class _Pool:
    def __init__(self, settings: Simulation, truth: Mapping[str, Curves]) -> None:
        self.settings = settings
        self.first, self.last = _day(settings.window.first), _day(settings.window.last)
        self.rates = {
            role: np.stack([as_array(table, sex, role) for sex in ("male", "female")]) for role, table in truth.items()
        }
        self.insured = "incidence" if "incidence" in truth else "mortality"
        self.rates[self.insured] = _selected(self.rates[self.insured], settings.selection)
        self.rates["lapse"] = np.full((2, MAX_AGE + 1, 1), settings.lapse)
        self.counts: Counter[str] = Counter()

    def draw(self, random: np.random.Generator, count: int) -> dict[str, Batch]:
        settings = self.settings
        lives = draw_policies(
            random, count, (self.first, self.last), settings.entry_ages, settings.end_ages, settings.male_share
        )
        traits, levels = {"amount": np.ceil(random.lognormal(2.0, 0.7, count)).astype(np.int64) * 1200}, np.ones(count)
        for name, groups in settings.characteristics.items():
            traits[name] = random.choice(len(groups), count, p=[each.share for each in groups.values()])
            levels *= np.array([each.level for each in groups.values()])[traits[name]]
        roles = [role for role in ("mortality", "lapse", "incidence") if role in self.rates]
        decrements = [Decrement(self.rates[role], levels if role == self.insured else None) for role in roles]
        end = np.minimum(lives.expires, self.last + 1)
        day, reason = draw_exits(random, lives, np.maximum(lives.entered, self.first), end, decrements)
        if settings.before_expiry:
            traits["end_age"] = ((lives.expires - lives.born) / 365.25).astype(np.int64)
            # An event that is not claimed leaves the policy running to its end, which is near.
            age = ((day - lives.born) / 365.25).astype(np.int64)
            years_left = (traits["end_age"] - age - 1).clip(0, len(settings.before_expiry))
            is_unclaimed = random.random(count) >= np.array([*settings.before_expiry, 1.0])[years_left]
            is_unclaimed &= reason == (_DEATH if self.insured == "mortality" else _DISABILITY)
            day, reason = np.where(is_unclaimed, end, day), np.where(is_unclaimed, NO_EXIT, reason)
        if self.insured == "mortality":
            return {"policies": self._records(lives, day, reason) | traits}
        disabled = np.flatnonzero(reason == _DISABILITY)
        reported = np.zeros(count, dtype=np.int64)
        reported[disabled] = draw_report_days(random, day[disabled], settings.reporting)
        is_known = reported[disabled] <= (_day(settings.reported_until) if settings.reported_until else np.inf)
        claims = self._claims(
            random,
            lives._replace(entered=day).take(disabled),
            is_known,
            {name: each[disabled] for name, each in traits.items()},
        )
        # Until a disablement is reported, the company takes the policy to be in force.
        reason[disabled[~is_known]] = NO_EXIT
        self.counts.update(disablements=len(disabled), unreported=int((~is_known).sum()))
        return {"policies": self._records(lives, day, reason) | {"report_date": reported} | traits, "claims": claims}

    def with_ids(self, drawn: dict[str, Batch]) -> dict[str, Batch]:
        numbered: dict[str, dict[str, np.ndarray]] = {}
        for kind, records in drawn.items():
            ids = self.counts[kind] + 1 + np.arange(len(records["sex"]))
            numbered[kind] = {"id": ids} | {name: each.astype(np.int32) for name, each in records.items()}
            self.counts[kind] += len(ids)
        return numbered

    def _claims(self, random: np.random.Generator, new: Lives, is_known: np.ndarray, traits: Batch) -> Batch:
        """The window's reported claims, and those still running from earlier years, which are shifted copies."""
        length = self.last + 1 - self.first
        periods = -(-_CLAIM_HISTORY_YEARS * 365 // length)
        exists = np.vstack([is_known, random.random((periods, len(is_known))) < self.settings.earlier_claims])
        period, original = (np.repeat(each, self.settings.claims_multiple) for each in np.nonzero(exists))
        lives = Lives(new.sex[original], *(days[original] - period * length for days in new[1:]))
        decrements = [Decrement(self.rates[role]) for role in ("disabled_mortality", "reactivation")]
        day, cause = draw_exits(random, lives, lives.entered, np.minimum(lives.expires, self.last + 1), decrements)
        records = self._records(lives, day, np.where(cause == 1, _REACTIVATION, cause))
        return {
            name: values[day >= self.first]
            for name, values in (records | {name: each[original] for name, each in traits.items()}).items()
        }

    def _records(self, lives: Lives, day: Integers, reason: Integers) -> Batch:
        expired = (reason == NO_EXIT) & (lives.expires <= self.last)
        return {
            "sex": lives.sex,
            "birth_date": lives.born,
            "entry_date": lives.entered,
            "exit_date": np.where(expired, lives.expires, day),
            "exit_reason": np.where(expired, _EXPIRY, reason),
        }


def _selected(rates: Floats, selection: list[float]) -> Floats:
    durations = np.arange(max(rates.shape[2], len(selection) + 1))
    widened = rates[:, :, np.minimum(durations, rates.shape[2] - 1)]
    return 1 - (1 - widened) ** np.pad(selection, (0, len(durations) - len(selection)), constant_values=1)


def company_sizes(policies: int, companies: int) -> Integers:
    """Falling with the square root of the rank, and adding up exactly."""
    shares = np.cumsum(np.arange(1, companies + 1) ** -0.5)
    return np.diff(np.round(shares / shares[-1] * (policies - companies)).astype(np.int64), prepend=0) + 1


def simulate(
    settings: Simulation, truth: Mapping[str, Curves], folder: Path, say: Callable[[str], None]
) -> dict[str, Any]:
    """Write policies/ and claims/ into `folder`. The result counts what was drawn, unreported claims too."""
    pool = _Pool(settings, truth)
    with (
        TemporaryDirectory(dir=folder, prefix=".drawing-") as scratch,
        closing(sql.connect(spill=Path(scratch))) as connection,
        ThreadPoolExecutor(1) as writer,
    ):
        writing = writer.submit(lambda: None)
        for number, size in enumerate(company_sizes(settings.policies, settings.companies), 1):
            say(f"  simulating company {number} of {settings.companies}: {size:,} policies")
            for batch, start in enumerate(range(0, size, _BATCH)):
                drawn = pool.draw(np.random.default_rng([settings.seed, number, batch]), min(_BATCH, size - start))
                writing.result()  # the batch before, which was written while this one was drawn
                into = folder if start + _BATCH >= size else None
                writing = writer.submit(_store, connection, pool.with_ids(drawn), settings, number, into)
        writing.result()
    return dict(pool.counts)


def _store(
    connection: sql.Connection, drawn: dict[str, Batch], settings: Simulation, company: int, folder: Path | None
) -> None:
    """Add a batch to the company's tables. Its last batch comes with the `folder` that they then go to."""
    for kind, records in drawn.items():
        sql.run_on(connection, records, "simulation/append", table=kind)
        if folder:
            if sql.rows(connection, "store/count", table=kind)[0]["row_count"]:
                _write_file(connection, kind, list(records), settings, company, folder)
            sql.run(connection, "simulation/drop", table=kind)


def _write_file(
    connection: sql.Connection, kind: str, columns: list[str], settings: Simulation, company: int, folder: Path
) -> None:
    style = settings.formats[(company - 1) % len(settings.formats)]
    is_german, suffix = style == "german", "parquet" if style == "parquet" else "csv"
    (folder / kind).mkdir(exist_ok=True)
    sql.run(
        connection,
        "simulation/write",
        table=kind,
        headers={name: _GERMAN_HEADERS.get(name, name) if is_german else name for name in columns},
        groups={name: list(each) for name, each in settings.characteristics.items()},
        reasons=_GERMAN_REASONS if is_german else _REASONS,
        disability=_DISABILITY,
        style=style,
        path=folder / kind / f"simulated_{company:0{len(str(settings.companies))}}.{suffix}",
    )
