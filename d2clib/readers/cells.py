"""Turn a column of cells into numbers, moments or operations. A column's index holds its line numbers."""

from __future__ import annotations

from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .reading import Reading

_NUMBER = r"[+-]?(?:[1-9]\d{{0,2}}(?:[{group} '’\xa0{thin}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[+-]?[{mark}]\d+"
_SPELLING = {
    mark: "(?:" + _NUMBER.format(mark=mark, group=group, thin="\u202f") + r")(?:[eE][+-]?\d+)?"
    for mark, group in (".,", ",.")
}
_DAY_AND_MONTH = r"^(?:[A-Za-z]+,? )?(\d\d?)([./-]) ?(\d\d?)[./-] ?(\d{4}|\d\d)((?:[ ,T].*)?)$"
_WHOLE_DATE = r"\d{4}[./-]\d\d?[./-]\d|[A-Za-z]{3}.*\d{4}|\d{4}.[A-Za-z]{3}|^\d\d?[ -][A-Za-z]{3,}[ -]\d\d"
_COMPACT_DATE = r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])([0-2]\d[0-5]\d[0-5]\d)?"
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()
_ZONES = {
    "EDT": -4,
    "EST": -5,
    "CDT": -5,
    "CST": -6,
    "MDT": -6,
    "MST": -7,
    "PDT": -7,
    "PST": -8,
}  # as in mail
_ZONES |= {"CET": 1, "CEST": 2, "UT": 0}  # Any other name makes a bad row, since many have several meanings.
_OPS = {
    **dict.fromkeys(["+", "+1", "1", "add", "added", "insert", "inserted", "create"], 1),
    **dict.fromkeys(["-", "−", "–", "-1", "del", "delete", "deleted", "remove", "removed"], -1),
}


def integers(text: pd.Series | pa.ChunkedArray) -> np.ndarray | None:
    """Return text as integers, if every cell is spelled exactly as its integer is."""
    cells = text if isinstance(text, pa.ChunkedArray) else pa.array(text)
    if not pc.all(pc.ascii_is_decimal(cells[:10])).as_py():
        return None
    if pc.all(pc.ascii_is_decimal(cells), skip_nulls=False).as_py():
        length = pc.binary_length(cells).to_numpy()
        if length.max() < 19 and not (np.asarray(pc.starts_with(cells, "0")) & (length > 1)).any():
            return cells.cast(pa.int64()).to_numpy()
    return None


def numbers(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Return floats, with NaN where a cell is no number."""
    if cells.dtype.kind in "biuf":
        return cells.to_numpy(float, na_value=np.nan, copy=True)
    text = cells.astype("string[pyarrow]")
    if reading.decimal != "," and (reading.decimal or not reading.dot_may_group):
        with suppress(pa.ArrowInvalid):  # Plain numbers need none of the patterns below.
            values = np.array(pa.array(text).cast(pa.float64()))
            reading.decimal = reading.decimal or ("." if text.str.contains(".", regex=False).any() else None)
            return values
    fits = {mark: text.str.fullmatch(spelling, na=False) for mark, spelling in _SPELLING.items()}
    if reading.decimal is None:
        telling = fits["."] != fits[","]
        if telling.any():
            reading.decimal = "." if fits["."][telling].iloc[0] else ","
            if reading.decimal == ",":
                reading.notes.append("decimal commas")
        else:
            doubt = fits["."] & text.str.contains("[.,]" if reading.dot_may_group else ",", na=False)
            fix = "give the decimal mark with --decimal . or --decimal ,"
            reading.ask(cells, doubt, f"{cells.name} {{}} may have decimals or thousands; {fix}")
            reading.decimal = "." if text.str.contains(".", regex=False).any() else None
    mark = reading.decimal or "."
    fix = f"write every number with the decimal mark {mark!r}, or give the other with --decimal"
    other_mark = (fits["."] | fits[","]) & ~fits[mark] & (not reading.skip_bad_rows)
    reading.ask(cells, other_mark, f"{cells.name} is {{}}; {fix}")
    text = text.where(fits[mark]).str.replace(rf"[^\deE{mark}+-]", "", regex=True).str.replace(",", ".")
    return text.astype("float64[pyarrow]").to_numpy(float, na_value=np.nan, copy=True)


def moments(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Return numbers as they are, and dates as seconds since 1970."""
    if cells.dtype.kind in "mM":
        clock, reading.clock_is_dates = _seconds(cells), cells.dtype.kind == "M"
    elif cells.dtype.kind in "iuf":
        clock = numbers(cells, reading)
        if reading.clock_is_dates is None and _look_like_dates(cells):
            advice = "For dates, make the column text, or a column of dates; for numbers, make it float"
            reading.cautions.append(
                f"{reading.origin}: the times look like dates such as 20261231, and are read as numbers. {advice}"
            )
    else:
        text = cells.astype("string[pyarrow]")
        if reading.clock_is_dates is None:
            top = text.head(10_000)
            numeric = top.str.fullmatch(f"(?:{'|'.join(_SPELLING.values())})", na=False).mean() >= 0.5
            reading.clock_is_dates = bool(top.str.fullmatch(_COMPACT_DATE).all() or not numeric)
        clock = _dates(text, reading) if reading.clock_is_dates else numbers(text, reading)
    fix = "give every row a number, or every row a date such as 2024-03-13 09:30"
    reading.refuse(cells, ~np.isfinite(clock), f"time is {{}}; {fix}")
    if reading.clock_is_dates:
        reading.refuse(cells, clock > reading.latest, "the date {} lies in the future")
    elif 35_000 < clock.min() < clock.max() < 55_000 and (clock % 1).any():
        advice = "Their unit is then a day, so give --every and --half-life as plain numbers of days"
        reading.cautions.append(f"{reading.origin}: the times may be a spreadsheet's day numbers. {advice}")
    return clock


def _look_like_dates(cells: pd.Series) -> bool:
    """Tell whether a column of whole numbers would be dates if it were text, as it is in a file."""
    return cells.dtype.kind in "iu" and bool(cells.head(1_000).astype(str).str.fullmatch(_COMPACT_DATE).all())


def operations(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Return 1 for an insertion and -1 for a deletion."""
    codes, words = pd.factorize(cells)
    op = np.array([*(_OPS.get(str(word).lower(), 0) for word in words), 0], np.int8)[codes]
    reading.refuse(cells, op == 0, "op is {}; write + or -, or skip the column with --columns")
    return op


def _seconds(times: pd.Series) -> np.ndarray:
    if times.dtype.kind == "M":
        times = pd.to_datetime(times, utc=True) - pd.Timestamp("1970-01-01", tz="UTC").as_unit("s")
    return times.dt.total_seconds().to_numpy(float, na_value=np.nan, copy=True)


def _with_plain_zones(text: pd.Series) -> pd.Series:
    """Rewrite what pandas would refuse or misread. It takes GMT-5 for five hours ahead, as POSIX does."""
    # Web servers write [10/Oct/2026:13:55:36 +0200].
    text = text.str.replace(r"^\[?(\d\d)/([A-Za-z]{3})/(\d{4})[:T ](.*?)\]?$", r"\3-\2-\1 \4", regex=True)
    for number, month in enumerate(_MONTHS, 1):
        text = text.str.replace(rf"^(\d{{4}})-{month}-", rf"\1-{number:02}-", regex=True)
    # The date command writes the year last.
    text = text.str.replace(r" (\d\d:\d\d:\d\d) (\S+) (\d{4})$", r" \3 \1 \2", regex=True)
    text = text.str.replace(r" \([^()]*\)$", "", regex=True)  # JavaScript adds the zone's name.
    text = text.str.replace(r"(?i) ?(?:GMT|UTC?) ?([+-])(\d\d?):?(\d\d)?$", r" \1<\2>\3", regex=True)
    text = text.str.replace(r"<(\d)>", r"<0\1>", regex=True).str.replace(r">$", ">00", regex=True)
    text = text.str.replace(r"<(\d\d)>", r"\1", regex=True).str.replace(
        r"([+-]\d\d:?\d\d) [A-Z]{3,5}$", r"\1", regex=True
    )
    if text.str.contains(r"[A-Z]T$").any():
        for zone, hours in _ZONES.items():
            text = text.str.replace(rf" {zone}$", f" {hours:+03}00", regex=True)
    return text.mask(text.str.contains(r"\d(?: [AP]M)? [A-Z]{3,5}$") & ~text.str.contains("UTC|GMT"), "")


def fits(role: str, cells: pd.Series) -> bool:
    """Tell whether a column's first values could have a role that its name only hints at."""
    text = cells.head(1000).dropna().astype(str).str.strip().str.lower()
    text = text[text != ""]
    if role == "op":
        return not len(text) or text.isin(list(_OPS)).mean() >= 0.9
    pattern = r".*\d.*" if role == "time" else r"[+-]?[.,]?\d[\d\s.,'’e+-]*"
    return not len(text) or text.str.fullmatch(pattern).mean() >= 0.5


def _dates(cells: pd.Series, reading: Reading) -> np.ndarray:
    """Parse each distinct date once. Day and month are put in order here, so that pandas never guesses."""
    for zone in (None, "UTC"):  # Arrow is far quicker, where all is ISO 8601
        with suppress(pa.ArrowInvalid):
            return _seconds(pa.array(cells).cast(pa.timestamp("us", zone)).to_pandas())
    distinct = cells.fillna("").drop_duplicates()
    text = distinct.str.replace("[\xa0\u202f]", " ", regex=True)
    text = _with_plain_zones(text)
    parts = text[text.str.match(_DAY_AND_MONTH)]
    if len(parts):
        first, mark, second, year, rest = (
            parts.str.replace(_DAY_AND_MONTH, rf"\{group}", regex=True) for group in range(1, 6)
        )
        one, two = first.astype("int8[pyarrow]"), second.astype("int8[pyarrow]")
        if reading.dates is None:
            telling = ((one > 12) != (two > 12)) & ((mark != "-") | (year.str.len() == 4))
            if telling.any():
                reading.dates = "dmy" if one[telling].iloc[0] > 12 else "mdy"
                reading.notes.append("day-first dates" if reading.dates == "dmy" else "month-first dates")
            else:
                problem = "the date {} can be read in two ways; give --dates dmy or --dates mdy"
                reading.ask(distinct[parts.index], one != two, problem)
        day, month = (second, first) if reading.dates == "mdy" else (first, second)
        problem = f"the date {{}} is not in the order {reading.dates}; check it, or give --dates"
        misordered = distinct[parts.index][(one if reading.dates == "mdy" else two) > 12]
        reading.ask(cells, cells.isin(misordered) & (not reading.skip_bad_rows), problem)
        year = year.where(year.str.len() == 4, ("20" + year).where(year < "69", "19" + year))
        text[parts.index] = (
            year + "-" + ("0" + month).str[-2:] + "-" + ("0" + day).str[-2:] + rest.str.lstrip(",")
        )
    text = text.str.replace(r"^(\d\d?:\d\d)", r"1970-01-01 \1", regex=True)
    text = text.str.replace(r"^(\d{8})(\d{6})$", r"\1T\2", regex=True)
    iso = text.where(text.str.match(r"\d{4}(-\d\d|\d{4})"))
    seconds = _seconds(pd.to_datetime(iso, format="ISO8601", utc=True, errors="coerce"))
    # The lenient parser would fill in a missing year, and swap a month above 12 with the day.
    other = np.isnan(seconds) & text.str.contains(_WHOLE_DATE) & ~text.str.match(r"\d{4}[./-](1[3-9]|[23]\d)")
    seconds[other] = _seconds(pd.to_datetime(text[other], format="mixed", utc=True, errors="coerce"))
    return seconds[pd.Index(distinct).get_indexer(cells.fillna(""))]
