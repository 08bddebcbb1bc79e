"""Draw the policies and claims of a simulated pool, as numbers."""

from collections import Counter
from collections.abc import Mapping
from datetime import date

import numpy as np

from tafelwerk.actuarial.arrays import Floats, Integers
from tafelwerk.actuarial.simulation import (
    NO_EXIT,
    Claims,
    Decrement,
    Lives,
    draw_exits,
    draw_histories,
    draw_policies,
    draw_report_days,
)
from tafelwerk.recipe.curves import Curves, as_array
from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.simulation import Simulation

_CLAIM_HISTORY_YEARS = 30
_DAYS_PER_MONTH = 30
REASONS = ("death", "lapse", "disability", "reactivation", "expiry")
STATUSES = ("accepted", "declined", "open")
_DEATH, _LAPSE, _DISABILITY, _REACTIVATION, _EXPIRY = range(len(REASONS))
_ACCEPTED, _DECLINED, _OPEN = range(len(STATUSES))
Batch = dict[str, Integers]


def _day(day: date | None) -> int:
    assert day
    return (day - date(1970, 1, 1)).days


class Pool:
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
        start = np.maximum(lives.entered, self.first)
        if settings.kind == "snapshots" and self.insured == "incidence":
            return self._with_claims(random, lives, start, end, decrements, traits)
        day, reason = draw_exits(random, lives, start, end, decrements)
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
        """A claim that names its `life` gets the id of that policy."""
        numbered: dict[str, dict[str, np.ndarray]] = {}
        for kind, records in drawn.items():
            if "life" in records:
                ids = numbered["policies"]["id"][records.pop("life")]
            else:
                ids = self.counts[kind] + 1 + np.arange(len(records["sex"]))
            numbered[kind] = {"id": ids} | {name: each.astype(np.int32) for name, each in records.items()}
            self.counts[kind] += len(ids)
        return numbered

    def _with_claims(
        self,
        random: np.random.Generator,
        lives: Lives,
        start: Integers,
        end: Integers,
        active: list[Decrement],
        traits: Batch,
    ) -> dict[str, Batch]:
        """Policies that go on through their claims, and the claims as the claims system knows them."""
        settings = self.settings
        disabled = [Decrement(self.rates[role]) for role in ("disabled_mortality", "reactivation")]
        day, reason, true = draw_histories(random, lives, start, end, active, disabled)
        declined = self._declined(random, lives, start, day, active[-1], true)
        claims = Claims(*map(np.concatenate, zip(true, declined, strict=True)))
        status = np.repeat([_ACCEPTED, _DECLINED], [len(true.life), len(declined.life)])
        known_until = _day(settings.reported_until) if settings.reported_until else self.last
        reported = draw_report_days(random, claims.day, settings.reporting)
        status[reported + settings.months_to_decide * _DAYS_PER_MONTH > known_until] = _OPEN
        ending = np.where(claims.cause == 1, _REACTIVATION, claims.cause)
        listed = {
            "life": claims.life,
            "event_date": claims.day,
            "report_date": reported,
            "status": status,
            "end_date": claims.ended,
            "end_reason": np.where(status == _ACCEPTED, ending, NO_EXIT),
        }
        is_known = reported <= known_until
        self.counts.update(disablements=len(true.life), unreported=int((~is_known)[: len(true.life)].sum()))
        return {
            "policies": self._records(lives, day, reason) | traits,
            "claims": {name: values[is_known] for name, values in listed.items()},
        }

    def _declined(
        self,
        random: np.random.Generator,
        lives: Lives,
        start: Integers,
        end: Integers,
        incidence: Decrement,
        true: Claims,
    ) -> Claims:
        """They come like disablements, at most one to a policy, among the lives that are never disabled."""
        odds = self.settings.declined / (1 - self.settings.declined)
        if not odds:
            return Claims(*(each[:0] for each in true))
        assert incidence.levels is not None
        day, cause = draw_exits(random, lives, start, end, [Decrement(incidence.rates, odds * incidence.levels)])
        cause[true.life] = NO_EXIT
        life = np.flatnonzero(cause != NO_EXIT)
        return Claims(life, day[life], day[life], np.full(len(life), NO_EXIT))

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
