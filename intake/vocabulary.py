"""The German and English words that files use for columns and values."""

import re
import unicodedata
from functools import lru_cache

from tafelwerk.recipe.model import MAX_AGE
from tafelwerk.recipe.sources import column_name

NATIVE_MARK = "\ue000"
"""Ends a number that a spreadsheet stored as a number, so that no dialect is applied to it."""

_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def plain(text: str) -> str:
    return unicodedata.normalize("NFKC", text.replace(NATIVE_MARK, "")).casefold().translate(_UMLAUTS).strip()


@lru_cache(maxsize=4096)
def word(text: str) -> str:
    """The form in which names are compared: 'Geb.-Datum ' and 'gebdatum' are one word."""
    return column_name(plain(text)).replace("_", "")


def _index(groups: dict[str, str]) -> dict[str, str]:
    return {word(alias): name for name, aliases in groups.items() for alias in (name, *aliases.split())}


HEADERS = {
    name: frozenset(map(word, (name, *aliases.split())))
    for name, aliases in {
        "sex": "gender geschlecht geschl",
        "age": "alter x attained_age erreichtes_alter vollendetes_alter age_from alter_von age_band age_group "
        "altersgruppe altersklasse",
        "age_to": "alter_bis",
        "duration": "dauer policy_year versicherungsjahr vj selektionsjahr invaliditätsjahr invaliditätsdauer",
        "year": "jahr calendar_year kalenderjahr beobachtungsjahr",
        "birth_year": "geburtsjahr jahrgang year_of_birth cohort",
        "exposure": "exposures exposure_years life_years verweildauer verweildauern bestand bestandsjahre risikojahre "
        "personenjahre lebende exposition",
        "events": "deaths claims tote todesfälle sterbefälle gestorbene ereignisse schäden leistungsfälle fälle",
        "exposure_amount": "amount_exposure bestandssumme",
        "events_amount": "amount_events claims_amount schadensumme",
        "rate": "rates q qx nqx 5qx 10qx value wert probability wahrscheinlichkeit sterbewahrscheinlichkeit "
        "sterblichkeit second_order 2_ordnung",
        "first_order": "1_ordnung",
        "weight": "weights value wert gewicht lives population bevölkerung anzahl count exposure bestand",
        "id": "policy policy_id policy_number policy_no pol_num claim_id contract_id vertrag vertragsnummer vertragsnr "
        "police policennummer policennr vsnr versicherungsnummer schadennummer",
        "birth_date": "date_of_birth dob birth born geburtsdatum gebdatum geburtstag geburt geboren",
        "entry_date": "entry issue_date start_date start beginn versicherungsbeginn vertragsbeginn eintritt "
        "eintrittsdatum zugang zugangsdatum disablement_date date_of_disablement invalidisierung",
        "exit_date": "exit term_date termination_date abgang abgangsdatum austritt austrittsdatum",
        "exit_reason": "reason status cause termination_reason abgangsgrund austrittsgrund grund abgangsart died",
        "entry_age": "eintrittsalter age_at_entry issue_age",
        "exit_age": "austrittsalter abgangsalter age_at_exit",
        "amount": "sum_insured sum_assured face_amount annuity versicherungssumme summe rente jahresrente betrag",
        "report_date": "reported date_reported meldedatum meldung",
        "observed_from": "valid_from gültig_ab gültig_von beobachtet_ab",
        "as_of": "stichtag bestandsstichtag snapshot_date extract_date valuation_date",
        "person": "person_id life_id insured_id personennummer personennr versicherte_person vp vpnr partnernummer",
        "event_date": "claim_date date_of_claim disablement_date date_of_disablement schadendatum schadentag "
        "ereignisdatum eintrittsdatum invalidisierung invalidisierungsdatum bu_beginn leistungsfall",
        "status": "claim_status decision entscheidung leistungsstatus schadenstatus leistungsentscheidung",
        "end_date": "end claim_end ende enddatum leistungsende bu_ende beendigung beendigungsdatum",
        "end_reason": "reason grund endgrund endegrund beendigungsgrund einstellungsgrund",
        "waiting_months": "deferred_months karenzzeit karenz karenzmonate karenzzeit_monate",
        "report_lag": "lag delay development_year meldeverzug abwicklungsjahr",
        "factor": "value wert faktor",
        "trend": "value wert f trendfaktor",
        "period": "year jahr periode zeitraum berichtszeitraum",
        "product": "produkt versicherungsart",
        "end_age": "endalter ablaufalter schlussalter expiry_age",
        "elapsed": "elapsed_years abgelaufen abgelaufene_dauer",
        "benefit": "leistung sum_insured sum_assured versicherungssumme summe rente jahresrente",
        "premium": "beitrag prämie jahresbeitrag nettobeitrag",
        "claim_duration": "leistungsjahr invaliditätsjahr",
        "claim_months": "months_in_claim leistungsmonate invaliditätsmonate",
        "care_level": "pflegestufe",
        "benefit_end_age": "leistungsendalter",
        "premium_end_age": "beitragsendalter",
        "surrender_value": "rückkaufswert",
        "previous_interest": "rechnungszins",
        "maximum_interest_at_issue": "höchstrechnungszins",
        "company": "insurer gesellschaft unternehmen versicherer vu",
        "pool": "datenpool",
        "tariff": "tarif",
        "occupation": "beruf",
    }.items()
}
USUAL_CHARACTERISTICS = ("company", "pool", "tariff", "occupation")
RAW_RATE_HEADERS = frozenset(
    map(
        word,
        [
            "raw",
            "raw_rate",
            "raw_q",
            "raw_qx",
            "q_raw",
            "qx_raw",
            "crude",
            "crude_rate",
            "observed_rate",
            "roh",
            "rohwert",
            "q_roh",
            "qx_roh",
        ],
    )
)
"""A column called just `rate` or `qx` may hold the expected rates, so events are not computed from it unasked."""
WHOLE_BAND_HEADERS = frozenset(("nqx", "5qx", "10qx"))
BIRTH_YEAR_OR_MONTH_HEADERS = HEADERS["birth_year"] | {"birthmonth", "monthofbirth", "geburtsmonat"}
SEX_WORDS = _index(
    {
        "male": "m males man men männlich männl maennlich mannlich mann männer herr",
        "female": "f w females woman women weiblich weibl frau frauen",
        "unisex": "",
    }
)
REASON_WORDS = _index(
    {
        "death": "deaths dead died deceased tod tot todesfall sterbefall gestorben verstorben ableben",
        "lapse": "lapsed surrender surrendered storno storniert kündigung rückkauf",
        "disability": "disabled disablement invalidität invalidisierung invalid bu berufsunfähigkeit",
        "reactivation": "reactivated recovery recovered reaktivierung reaktiviert",
        "expiry": "expired maturity matured ablauf abgelaufen",
        "change": "changed increase änderung vertragsänderung erhöhung",
        "": "active inforce alive censored none na null nan open "
        "aktiv bestand laufend lebend offen kein 0 false nein no",
    }
)
"""The empty name stands for no exit."""
STATUS_WORDS = _index(
    {
        "accepted": "approved admitted anerkannt anerkennung bewilligt",
        "declined": "rejected denied withdrawn abgelehnt ablehnung zurückgezogen",
        "open": "pending undecided offen schwebend unentschieden in_prüfung in_bearbeitung",
    }
)
PRODUCT_WORDS = _index(
    {
        "term": "term_life term_assurance risiko risikoleben risikolebensversicherung",
        "endowment": "gemischt gemischte_versicherung kapitallebensversicherung",
        "deferred_annuity": "aufgeschobene_rente rentenversicherung",
        "disability": "bu berufsunfähigkeit",
        "care": "long_term_care pflege pflegerente",
    }
)
YES_WORDS = frozenset(("1", "true", "yes", "ja", "wahr"))
TOTAL_WORDS = ("total", "totals", "sum", "subtotal", "summe", "gesamt", "insgesamt", "zusammen", "gesamtsumme")
ALL_PATTERN = (
    rf"[(<\[]?((grand )?({'|'.join(TOTAL_WORDS)})|zwischensumme|gesamtergebnis|all|alle|both|beide|overall|σ|∑)[)>\]]?"
)
"""A value that stands for all others."""
TOTAL_PATTERN = rf"{ALL_PATTERN}([ :].*)?|.+ (total|ergebnis|summe|gesamt)"
"""The same within a longer label, which marks a total only in a row that is no data."""
_ERROR_VALUE = re.compile(r"#(n/a|nv|div/0!|\w+[!?]|#+)|err:\d+", re.IGNORECASE)

_AND_OLDER = r"\+|plus|(?:und|u\.|oder) ?(?:mehr|aelter|m\.|ae\.)|(?:and|or|&) (?:over|older|more|later|above|up)"
_PER_MILLE, _PERCENT = r"‰|pro ?mille|per[ _-]?mille?", r"%|prozent|per[ _]?cent"
_HARMLESS_UNITS = r"[(\[]\s*(in )?(jahren?|years?|anzahl|count|number|eur|euro|€|x)\s*[)\]]|\bin (jahren|years|eur)\b"


def is_error_value(text: str) -> bool:
    """What a spreadsheet shows where a formula fails."""
    return bool(_ERROR_VALUE.fullmatch(text.strip()))


def code_word(text: str) -> str:
    """The form in which codes are compared. Excel drops leading zeros, so '01', '1' and '1.0' are one code."""
    number = whole_number(text)
    return word(text) or plain(text) if number is None else str(number)


def unit_in(text: str) -> str | None:
    if re.search(_PER_MILLE, plain(text)):
        return "per_mille"
    return "percent" if re.search(_PERCENT, plain(text)) else None


@lru_cache(maxsize=4096)
def without_units(header: str) -> str:
    """A header without a unit that is harmless or that `unit_in` honours. '(in 1000)' stays and matches nothing."""
    return re.sub(rf"(\bin )?({_PER_MILLE}|{_PERCENT})|{_HARMLESS_UNITS}", " ", plain(header))


def whole_number(text: str) -> int | None:
    """'12', '12.0', '12,00' or '1.2e1'. '1.000' is left alone: it may be a thousand."""
    match = re.fullmatch(r"\d{1,6}([.,](0{0,2}|0{4,}))?|\d([.,]\d+)?e[+-]?\d{1,2}", plain(text))
    value = float(match[0].replace(",", ".")) if match else None
    return int(value) if value is not None and value.is_integer() else None


def span(text: str) -> tuple[int, int] | None:
    """The first and last value of '7', '<1', '20-24', '20 bis unter 25' or '10+'. An open end is `MAX_AGE`."""
    bare = re.sub(r"\.? ?\b(jahre?n?|years?|yrs?)\b", "", plain(text)).strip()
    if (single := whole_number(bare)) is not None:
        first, last = single, single
    elif match := re.fullmatch(rf"(\d+) ?(?:{_AND_OLDER})|(?:ab|>=|≥) ?(\d+)", bare):
        first, last = int(match[1] or match[2]), MAX_AGE
    elif match := re.fullmatch(r"(?:<|unter|under|below) ?(\d+)", bare):
        first, last = 0, int(match[1]) - 1
    elif match := re.fullmatch(r"(\d+) ?(?:-|–|bis|to) ?(?:<|unter|under) ?(\d+)|\[(\d+) ?[,;] ?(\d+)[)\[]", bare):
        first, last = int(match[1] or match[3]), int(match[2] or match[4]) - 1
    elif match := re.fullmatch(r"(\d+) ?(?:-|–|bis|to) ?(\d+)", bare):
        first, last = int(match[1]), int(match[2])
    else:
        return None
    return (first, last) if first <= last <= MAX_AGE else None


def calendar_year(text: str) -> int | None:
    year = whole_number(re.sub(r"^(\d)[., ](\d{3})$", r"\1\2", plain(text)))
    return year if year and 1700 <= year <= 2300 else None


def period_middle(text: str) -> float | None:
    """The middle year of '2002', '2002/04' or '1998-2000'."""
    match = re.fullmatch(r"(\d{4}) ?[/–-] ?(\d{4}|\d{2})", plain(text))
    if not match:
        return calendar_year(text)
    first, last = int(match[1]), int(match[2])
    length = last - first if len(match[2]) == 4 else (last - first) % 100
    return first + length / 2 if calendar_year(match[1]) and 0 <= length <= 20 else None
