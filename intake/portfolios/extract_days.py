"""The day of an extract by its name, and whether a company's extracts follow each other without a gap."""

import calendar
import re
from contextlib import suppress
from datetime import date
from itertools import pairwise
from pathlib import PurePosixPath

from tafelwerk.intake.discovery import InputFile
from tafelwerk.intake.vocabulary import plain
from tafelwerk.recipe.errors import DataError

_YEAR = r"(?:19|20)\d\d"
_MONTHS = (
    *("jan(?:uary?)?", "feb(?:ruary?)?", "mar(?:ch)?|maerz|mrz", "apr(?:il)?", "ma[iy]", "jun[ei]?", "jul[iy]?"),
    *("aug(?:ust)?", "sep(?:t|tember)?", "o[ck]t(?:ober)?", "nov(?:ember)?", "de[cz](?:ember)?"),
)
_NAMED_MONTH = rf"(?<![a-z])(?:{'|'.join(_MONTHS)})(?![a-z])"
_PERIOD = rf"(?:{_NAMED_MONTH}|(?<![a-z])(?:q[1-4]|hj?[12]))"
_DATE_LIKE = re.compile(
    rf"(?<!\d)(?:\d{{8}}|{_YEAR}\d\d"
    rf"|{_YEAR}([-_. ])\d\d?\1\d\d?|\d\d?([-_. ])\d\d?\2{_YEAR}|\d\d?\.\d\d?\.\d\d"
    rf"|(?:\d\d?\.?[-_ ]?)?{_NAMED_MONTH}[-_. ]?{_YEAR}|{_PERIOD}[-_. ]?{_YEAR}|{_YEAR}[-_. ]?{_PERIOD}"
    rf"|{_YEAR}[-_. ]\d\d?|\d\d[-.]{_YEAR}|{_YEAR})(?!\d)"
)


def without_date(name: str) -> str:
    """'alpina' of 'alpina_2019-12-31'."""
    parts, lowered, position = [], name.lower(), 0
    for found in _DATE_LIKE.finditer(lowered if len(lowered) == len(name) else name):
        parts.append(name[position : found.start()])
        position = found.end()
    return "_".join(filter(None, (part.strip("-_. =") for part in (*parts, name[position:]))))


def _month_end(year: int, month: int) -> date:
    return date(year, month, calendar.monthrange(year, month)[1])


def _readings(text: str) -> set[date | None]:
    """The days that a piece of a name can mean. None is a meaning that is no day, such as the number of a part."""
    numbers = re.findall(r"\d+", text)
    if period := re.search(r"(q|hj?)(\d)", text):
        year = re.sub(r"\D", "", text.replace(period[0], "", 1))
        return {_month_end(int(year), int(period[2]) * (3 if period[1] == "q" else 6))}
    if named := re.search(_NAMED_MONTH, text):
        month = next(number for number, pattern in enumerate(_MONTHS, 1) if re.fullmatch(pattern, named[0]))
        if len(numbers) == 1:
            return {_month_end(int(numbers[0]), month)}
        orders = [(numbers[1], str(month), numbers[0])]
    elif len(numbers) == 3:
        first, middle, last = numbers
        orders = [(first, middle, last), (last, middle, first), *([] if "." in text else [(last, first, middle)])]
    elif len(text) == 8 and text.isdecimal():
        orders = [(text[:4], text[4:6], text[6:]), (text[4:], text[2:4], text[:2]), (text[4:], text[:2], text[2:4])]
    else:
        return _readings_of_month(text, numbers)
    days: set[date | None] = set()
    for order in (each for each in orders if re.fullmatch(_YEAR, each[0])):
        with suppress(ValueError):
            days.add(date(*map(int, order)))
    return days or {None}


def _readings_of_month(text: str, numbers: list[str]) -> set[date | None]:
    if len(text) == 4:
        return {date(int(text), 12, 31)}
    year, month = sorted(numbers, key=len, reverse=True) if len(numbers) == 2 else (text[:4], text[4:])
    if not 1 <= int(month) <= 12:
        return {None}
    # 2019_1 may be a first part, 2011-12 a business year, and 201012 a day with a short year.
    is_doubtful = len(month) == 1 or int(month) == (int(year) + 1) % 100 or (text.isdecimal() and int(text[2:4]) <= 12)
    return {_month_end(int(year), int(month)), *([None] if is_doubtful else [])}


def day_by_name(file: InputFile, only_sheet: str = "") -> date:
    """From the name of its sheet, its own, or that of a folder. A year, quarter or month stands for its last day."""
    remedy = f'give it a column as_of, or its day as `deliveries: {{"{file.path.name}": {{as_of: 2019-12-31}}}}`'
    folders = list(reversed(PurePosixPath(file.name).parts[:-1]))
    if folders and (period := re.search(_PERIOD, plain(file.stem))):
        folders[0] += f" {period[0]}"  # as in 2019/Q1.csv
    for name in (file.sheet or "", file.stem, *folders, only_sheet):
        if found := [each[0] for each in _DATE_LIKE.finditer(plain(name))]:
            days = set().union(*map(_readings, found))
            if len(days) > 1 or (day := days.pop()) is None:
                raise DataError(f"{file.name}: '{name}' leaves the day of the extract in doubt; {remedy}")
            return day
    raise DataError(f"{file.name}: nothing says of which day this extract is; put the date in its name, {remedy}")


def refuse_gaps(files_by_day: dict[date, str], first: date, last: date) -> None:
    """Within the window, extracts lie at most a year apart, and no quarter or month is left out between its like."""
    steps = list(pairwise(sorted(files_by_day)))
    months = [round((later - earlier).days / 30.44) for earlier, later in steps]
    for index, (earlier, later) in enumerate(steps):
        beside = [*months[max(index - 1, 0) : index], *months[index + 1 : index + 2]]
        is_skipped = bool(beside) and 12 > months[index] > max(beside) and months[index] >= 2 * min(beside) > 0
        if (months[index] > 12 or is_skipped) and later >= first and earlier < last:
            raise DataError(
                f"an extract is missing between {earlier} ({files_by_day[earlier]}) and {later} "
                f"({files_by_day[later]}); add it, or end the window before the gap or start it after"
            )
