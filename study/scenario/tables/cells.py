"""What a cell holds: a number, or a date."""

import re
from datetime import UTC, datetime, timedelta
from decimal import Decimal

NUMBER = re.compile(r"[-+]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eEdD][-+]?[0-9]+)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_CLOCK = r"(?P<clock>\d\d?:\d\d(?::\d\d)?)(?P<fraction>[.,]\d+)?"
_ISO = rf"(?P<day>\d{{4}}-(?:\d\d-\d\d|\d{{3}}))(?:[T ]{_CLOCK}(?P<zone>Z|[-+]\d\d(?::?\d\d)?)?)?"
_STK = rf"(?P<day>\d\d? +[A-Za-z]{{3}} +\d{{4}}) +{_CLOCK}(?P<zone>)"
ANY_DATE = re.sub(r"\?P<\w+>", "?:", f"(?:{_ISO}|{_STK})")
_DATES = re.compile(_ISO), re.compile(_STK)
_PLAIN = str.maketrans(",dD", ".ee")


def plain(number: str) -> str:
    """As Python reads it."""
    return number.translate(_PLAIN)


def is_datum(cell: str) -> bool:
    return any(form.fullmatch(cell) for form in (NUMBER, *_DATES))


def seconds_of_date(cell: str) -> Decimal | None:
    """Since 1970, with every digit, and with no leap seconds. None if it is no date."""
    found = next(filter(None, (form.fullmatch(cell) for form in _DATES)), None)
    if found is None:
        return None
    day, later = found["day"], 0
    try:
        if " " in day:
            number, month, year = day.split()
            day = f"{year}-{_MONTHS.index(month.lower()) + 1:02}-{int(number):02}"
        elif len(day) == len("2030-040"):  # a day of the year
            day, later = f"{day[:4]}-01-01", int(day[5:]) - 1
        clock = re.sub(r"^\d:", r"0\g<0>", found["clock"] or "00:00")
        moment = datetime.fromisoformat(f"{day}T{clock}{found['zone'] or 'Z'}") + timedelta(later)
    except (ValueError, OverflowError):
        return None
    whole = (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(seconds=1)
    unit = 60 if clock.count(":") == 1 else 1  # ISO 8601 lets minutes have a fraction
    return whole + unit * Decimal(plain(found["fraction"] or "0"))
