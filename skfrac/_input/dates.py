"""Dates written as text."""

import re
from datetime import date, timedelta, timezone
from typing import Any

import numpy as np
import pandas as pd

_ISO = r"\d{4}-\d{1,2}(-\d{1,2}([ T].*)?)?"
_YEAR_FIRST = r"\d{4}[/.]\d{1,2}[/.]\d{1,2}( .*)?"
_YEAR_LAST = r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d{2})( .*)?"
_MONTH_YEAR = r"(\d{1,2})[-/.](\d{4})"
_YEAR_MONTH = r"(\d{4})(?:[ :-]?M|/)(\d{1,2})"
_QUARTER = r"(\d{4})[ :-]?Q([1-4])"
_WEEK = r"(\d{4})-?W(\d\d)"
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED_MONTH = rf"([a-z]+,? )?(\d+[-/ ]?)?{_MONTH}[-/ .,]*\d[-\d/ ,:.+apm]*"
_DIGITS = r"[12]\d{3}((0[1-9]|1[0-2])[0-3]\d)?"
_FORMS = (_ISO, _YEAR_FIRST, _YEAR_LAST, _MONTH_YEAR, _YEAR_MONTH, _QUARTER, _WEEK)
_ANY_DATE = re.compile("|".join((*_FORMS, _NAMED_MONTH, _DIGITS)), re.IGNORECASE)
_ZONE = re.compile(r":\d\d(\.\d+)? ?(Z|UTC|[+-]\d\d(:?\d\d)?)$")

_ADVICE = "Parse the dates first, with pd.to_datetime(X.index, format=...)."


def looks_like_date(value: object) -> bool:
    """Tell whether a value is a date, or text in the shape of one."""
    if isinstance(value, str):
        return _ANY_DATE.fullmatch(value.strip()) is not None
    return isinstance(value, date | np.datetime64 | pd.Period)


def written_offset(label: object) -> timezone | None:
    """Return the offset from UTC that a label such as "… 00:00-04:00" ends in."""
    zone = _ZONE.search(str(label).strip())
    if zone is None or zone[2][0] not in "+-":
        return None
    sign, digits = int(f"{zone[2][0]}1"), zone[2][1:].replace(":", "")
    return timezone(
        sign * timedelta(hours=int(digits[:2]), minutes=int(digits[2:] or 0))
    )


def day_comes_first(labels: Any) -> bool | None:
    """Tell whether labels such as "16/01/2024" put the day first, if any shows it."""
    if type(labels) is not pd.Index or labels.dtype.kind not in "OU":
        return None
    for label in labels.dropna()[:4096]:
        match = re.fullmatch(_YEAR_LAST, str(label).strip())
        if match is None:
            break
        if max(int(match[1]), int(match[2])) > 12:
            return int(match[1]) > 12
    return None


def parse_dates(labels: pd.Index, day_first: bool | None) -> pd.DatetimeIndex | None:
    """Return text or date objects as dates, or None if most are not dates."""
    sample = labels[:: max(1, len(labels) // 16)]
    if 2 * sum(map(looks_like_date, sample)) <= len(sample):
        return None
    text = pd.Series(labels.astype(str), dtype=object).str.strip()
    parsed = _parse_text(text, day_first)
    if parsed.hasnans:
        raise ValueError(
            f"The index holds dates, but {text[parsed.isna()].iloc[0]!r} is not one in "
            f"the form of the others. Drop that row if it is a note. {_ADVICE}"
        )
    return parsed


def _parse_text(text: pd.Series, day_first: bool | None) -> pd.DatetimeIndex:
    middle = text.iloc[len(text) // 2]

    def has_form(form: str) -> bool:
        return re.fullmatch(form, middle, re.IGNORECASE) is not None

    def read(
        form: str, replacement: object, parser: str = "ISO8601"
    ) -> pd.DatetimeIndex:
        rewritten = text
        if form:
            rewritten = text.str.replace(
                f"^{form}$", replacement, regex=True, case=False
            )
        zoned = _ZONE.search(middle) is not None
        dates = pd.to_datetime(rewritten, format=parser, errors="coerce", utc=zoned)
        return pd.DatetimeIndex(dates)

    if has_form(_QUARTER):
        return read(_QUARTER, lambda match: f"{match[1]}-{3 * int(match[2]) - 2}")
    if has_form(_WEEK):
        return read(_WEEK, r"\1 \2 1", "%G %V %u")
    if has_form(_YEAR_MONTH):
        return read(_YEAR_MONTH, r"\1-\2")
    if has_form(_MONTH_YEAR):
        return read(_MONTH_YEAR, r"\2-\1")
    if has_form(rf"{_MONTH}[-/ ]\d\d"):
        raise ValueError(f"{middle!r} in the index may give a day or a year. {_ADVICE}")
    if not has_form(_YEAR_LAST):
        return read("", "", "ISO8601" if has_form(_ISO) else "mixed")

    def rewrite(match: re.Match[str], month: int) -> str:
        year = int(match[3])
        if year < 100:  # the pivot of strptime's %y
            year += 1900 if year >= 69 else 2000
        # A month over 12 must fail, where the parser would swap it with the day.
        valid = int(match[month]) <= 12
        return (
            f"{year}-{match[month]}-{match[3 - month]}{match[4] or ''}" if valid else ""
        )

    parser = "mixed" if " " in middle else "ISO8601"
    by_month = read(_YEAR_LAST, lambda match: rewrite(match, 1), parser)
    by_day = read(_YEAR_LAST, lambda match: rewrite(match, 2), parser)
    if by_month.hasnans or by_day.hasnans or by_month.equals(by_day):
        return min(by_month, by_day, key=lambda dates: dates.isna().sum())
    if day_first is None:
        raise ValueError(
            f"Day and month cannot be told apart in index labels such as {middle!r}. "
            f"{_ADVICE}"
        )
    return by_day if day_first else by_month
