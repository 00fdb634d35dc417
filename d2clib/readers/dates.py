"""Turn a time column into numbers: plain ones as they are, and dates as seconds since 1970."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa

from .cells import NUMBER_PATTERNS, numbers
from .reading import Reading

_JUDGED_TEXT = 10_000  # rows that tell whether a column of text holds dates
_JUDGED_INTEGERS = 1_000  # and whether one of integers looks like them
_SPREADSHEET_DAYS = (35_000, 55_000)  # the years 1995 to 2050, in a spreadsheet's days since 1900
_FIRST_YEAR_OF_1900S = "69"  # A year of two digits lies between 1969 and 2068, as in POSIX.

_ANY_NUMBER = f"(?:{'|'.join(NUMBER_PATTERNS.values())})"
# 20261231, or 20261231093000 with its time of day
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d[0-5]\d[0-5]\d)?"
# A date whose year comes last, such as "13.03.2024" or "Wed, 3/13/24 09:30"
_DAY_AND_MONTH = (
    r"^(?:[A-Za-z]+,? )?"  # any weekday
    r"(\d\d?)([./-]) ?(\d\d?)[./-] ?"  # groups 1 to 3: a number, the mark after it, and another number
    r"(\d{4}|\d\d)"  # group 4: the year
    r"((?:[ ,T].*)?)$"  # group 5: the rest
)
_ISO_START = r"\d{4}(-\d\d|\d{4})"  # 2024-03 or 20240313
_HAS_A_YEAR = (
    r"\d{4}[./-]\d\d?[./-]\d"  # 2024/3/13
    r"|[A-Za-z]{3}.*\d{4}"  # March 13, 2024
    r"|\d{4}.[A-Za-z]{3}"  # 2024 Mar 13
    r"|^\d\d?[ -][A-Za-z]{3,}[ -]\d\d"  # 13-Mar-24
)
_MONTH_ABOVE_12 = r"\d{4}[./-](1[3-9]|[23]\d)"  # 2024-13-03

_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()
# Hours ahead of UTC. The American names are those of mail headers. Any other name makes a bad row, since many
# have several meanings.
_ZONES = {
    "EDT": -4, "EST": -5, "CDT": -5, "CST": -6, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
    "CET": 1, "CEST": 2, "UT": 0,
}  # fmt: skip
_WEB_SERVER_DATE = r"^\[?(\d\d)/([A-Za-z]{3})/(\d{4})[:T ](.*?)\]?$"  # [10/Oct/2026:13:55:36 +0200]
_YEAR_AFTER_ZONE = r" (\d\d:\d\d:\d\d) (\S+) (\d{4})$"  # the date command's "Mar 13 09:30:00 CET 2024"
_ZONE_IN_BRACKETS = r" \([^()]*\)$"  # JavaScript's "GMT+0100 (Central European Standard Time)"
_OFFSET_AFTER_GMT = r"(?i) ?(?:GMT|UTC?) ?([+-])(\d\d?):?(\d\d)?$"  # GMT-5 or UTC+05:30
_NAME_AFTER_OFFSET = r"([+-]\d\d:?\d\d) [A-Z]{3,5}$"  # +0100 CET
_NAME_AFTER_TIME = r"\d(?: [AP]M)? [A-Z]{3,5}$"  # 09:30 IST


def moments(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Return numbers as they are, and dates as seconds since 1970. The first rows settle which they are."""
    inferred = reading.inferred
    if cells.dtype.kind in "mM":  # spans of time, or dates
        clock = _seconds(cells)
        inferred.clock_is_dates = cells.dtype.kind == "M"
    elif cells.dtype.kind in "iuf":
        clock = numbers(cells, reading)
        if inferred.clock_is_dates is None and _look_like_dates(cells):
            advice = "For dates, make the column text, or a column of dates; for numbers, make it float"
            reading.warn(f"the times look like dates such as 20261231, and are read as numbers. {advice}")
    else:
        text = cells.astype("string[pyarrow]")
        if inferred.clock_is_dates is None:
            inferred.clock_is_dates = _are_dates(text.head(_JUDGED_TEXT))
        clock = _dates(text, reading) if inferred.clock_is_dates else numbers(text, reading)

    fix = "give every row a number, or every row a date such as 2024-03-13 09:30"
    reading.refuse(cells, ~np.isfinite(clock), f"time is {{}}; {fix}")
    if inferred.clock_is_dates:
        reading.refuse(cells, clock > reading.options.latest, "the date {} lies in the future")
    elif _look_like_spreadsheet_days(clock):
        advice = (
            "Their unit is then a day, so give any duration, such as a half-life, as a plain number of days"
        )
        reading.warn(f"the times may be a spreadsheet's day numbers. {advice}")
    return clock


def _are_dates(text: pd.Series) -> bool:
    """Tell whether text holds dates: most cells are no numbers, or all are like 20261231."""
    are_mostly_numbers = text.str.fullmatch(_ANY_NUMBER, na=False).mean() >= 0.5
    return bool(text.str.fullmatch(_COMPACT_DATE).all() or not are_mostly_numbers)


def _look_like_dates(cells: pd.Series) -> bool:
    """Tell whether a column of whole numbers would be dates if it were text, as it is in a file."""
    if cells.dtype.kind not in "iu":
        return False
    return bool(cells.head(_JUDGED_INTEGERS).astype(str).str.fullmatch(_COMPACT_DATE).all())


def _look_like_spreadsheet_days(clock: np.ndarray) -> bool:
    """Spot times such as 45364.4, which is how a spreadsheet holds the morning of 13 March 2024."""
    lowest, highest = _SPREADSHEET_DAYS
    return bool(lowest < clock.min() < clock.max() < highest and (clock % 1).any())


def _seconds(times: pd.Series) -> np.ndarray:
    """Return spans of time in seconds, and dates in seconds since 1970. A date with no zone is in UTC."""
    if times.dtype.kind == "M":
        times = pd.to_datetime(times, utc=True) - pd.Timestamp("1970-01-01", tz="UTC").as_unit("s")
    return times.dt.total_seconds().to_numpy(float, na_value=np.nan, copy=True)


def _dates(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Parse each distinct date once. Day and month are put in order first, so that pandas never guesses."""
    for zone in (None, "UTC"):  # Arrow is far quicker, where all is ISO 8601.
        with suppress(pa.ArrowInvalid):
            return _seconds(pa.array(cells).cast(pa.timestamp("us", zone)).to_pandas())

    distinct = cells.fillna("").drop_duplicates()
    text = distinct.str.replace("[\xa0\u202f]", " ", regex=True)  # no-break spaces, as before "PM"
    text = _with_plain_order(text)
    text = _with_plain_zones(text)
    year_last = text[text.str.match(_DAY_AND_MONTH)]
    if len(year_last):
        text[year_last.index] = _with_year_first(year_last, distinct[year_last.index], cells, reading)
    text = text.str.replace(r"^(\d\d?:\d\d)", r"1970-01-01 \1", regex=True)  # a time of day alone
    text = text.str.replace(r"^(\d{8})(\d{6})$", r"\1T\2", regex=True)  # 20261231093000
    seconds = _parsed(text)
    return seconds[pd.Index(distinct).get_indexer(cells.fillna(""))]


def _parsed(text: pd.Series) -> np.ndarray:
    """Parse strictly as ISO 8601, and what is left leniently. The result is NaN where both fail."""
    iso = text.where(text.str.match(_ISO_START))
    seconds = _seconds(pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce"))
    # The lenient parser would fill in a missing year, and swap a month above 12 with the day.
    left = np.isnan(seconds) & text.str.contains(_HAS_A_YEAR) & ~text.str.match(_MONTH_ABOVE_12)
    seconds[left] = _seconds(pd.to_datetime(text[left], format="mixed", utc=True, errors="coerce"))
    return seconds


def _with_plain_order(text: pd.Series) -> pd.Series:
    """Rewrite the dates of web servers as ISO 8601, and move a final year before the time of day."""
    text = text.str.replace(_WEB_SERVER_DATE, r"\3-\2-\1 \4", regex=True)
    for number, month in enumerate(_MONTHS, 1):
        text = text.str.replace(rf"^(\d{{4}})-{month}-", rf"\1-{number:02}-", regex=True)
    return text.str.replace(_YEAR_AFTER_ZONE, r" \3 \1 \2", regex=True)


def _with_plain_zones(text: pd.Series) -> pd.Series:
    """Write each zone as an offset, and blank a date whose zone is unknown.

    pandas would refuse most of these, and take GMT-5 for five hours ahead, as POSIX does.

    Examples
    --------
    >>> _with_plain_zones(pd.Series(["09:30 GMT-5", "09:30 CEST", "09:30 IST"])).tolist()
    ['09:30 -0500', '09:30 +0200', '']
    """
    text = text.str.replace(_ZONE_IN_BRACKETS, "", regex=True)
    # Angle brackets mark the hours while they and the minutes are padded: -<5>, -<05>, -<05>00, -0500.
    text = text.str.replace(_OFFSET_AFTER_GMT, r" \1<\2>\3", regex=True)
    text = text.str.replace(r"<(\d)>", r"<0\1>", regex=True)
    text = text.str.replace(r">$", ">00", regex=True)
    text = text.str.replace(r"<(\d\d)>", r"\1", regex=True)

    text = text.str.replace(_NAME_AFTER_OFFSET, r"\1", regex=True)
    if text.str.contains(r"[A-Z]T$").any():  # Every known name ends like that.
        for zone, hours in _ZONES.items():
            text = text.str.replace(rf" {zone}$", f" {hours:+03}00", regex=True)
    has_unknown_zone = text.str.contains(_NAME_AFTER_TIME) & ~text.str.contains("UTC|GMT")
    return text.mask(has_unknown_zone, "")


def _with_year_first(
    dates: pd.Series, as_written: pd.Series, cells: pd.Series, reading: Reading
) -> pd.Series:
    """Rewrite dates such as 13/3/24 as 2024-03-13. Errors quote them `as_written`, at their line in `cells`."""
    first, mark, second, year, rest = (
        dates.str.replace(_DAY_AND_MONTH, rf"\{group}", regex=True) for group in range(1, 6)
    )
    if reading.dates is None:
        may_start_with_year = (mark == "-") & (year.str.len() != 4)  # as 24-03-05 may
        _settle_order(first, second, may_start_with_year, as_written, reading)
    if reading.dates == "mdy":
        month = first
        day = second
    else:
        day = first
        month = second

    if not reading.options.skip_bad_rows:  # Else such dates fail to parse, and so are bad rows.
        misordered = as_written[month.astype("int8[pyarrow]") > 12]
        problem = f"the date {{}} is not in the order {reading.dates}; check it, or give --dates"
        reading.ask(cells, cells.isin(misordered), problem)
    with_century = ("20" + year).where(year < _FIRST_YEAR_OF_1900S, "19" + year)
    year = year.where(year.str.len() == 4, with_century)
    return year + "-" + _two_digits(month) + "-" + _two_digits(day) + rest.str.lstrip(",")


def _settle_order(
    first: pd.Series,
    second: pd.Series,
    may_start_with_year: pd.Series,
    as_written: pd.Series,
    reading: Reading,
) -> None:
    """Go by the first date with one number above 12, which must be its day. Ask if there is only 01/02/2024."""
    first = first.astype("int8[pyarrow]")
    second = second.astype("int8[pyarrow]")
    decisive = ((first > 12) != (second > 12)) & ~may_start_with_year
    if not decisive.any():
        problem = "the date {} can be read in two ways; give --dates dmy or --dates mdy"
        reading.ask(as_written, first != second, problem)
    elif first[decisive].iloc[0] > 12:
        reading.inferred.dates = "dmy"
        reading.note("day-first dates")
    else:
        reading.inferred.dates = "mdy"
        reading.note("month-first dates")


def _two_digits(number: pd.Series) -> pd.Series:
    return ("0" + number).str[-2:]
