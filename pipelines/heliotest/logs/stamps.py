"""Split time stamps into date, time of day and offset. What the parts mean is settled later."""

import polars as pl

from heliotest.logs.zones import stamp_offset

MICROSECONDS = 1_000_000
DAY = 86_400 * MICROSECONDS

# date: its text, as day and month may still swap. clock, offset: µs. number: a stamp that is one.
PARTS = pl.Schema(
    {"@date": pl.String, "@clock": pl.Int64, "@offset": pl.Int64, "@number": pl.Float64}
)

_NUMBER = r"^[-+]?[0-9]*[.,]?[0-9]+(?:[eE][-+]?[0-9]+)?$"
_COMPACT = (
    r"^((?:19|20)[0-9]{2}[01][0-9][0-3][0-9])[ T_-]?([0-2][0-9])([0-5][0-9])([0-5][0-9])?(Z)?$"
)
_STAMP = (
    r"^(?:(?P<date>.*?[0-9日.])(?:[ T_,-]+))??"
    r"(?P<hour>[0-9]+):(?P<minute>[0-9]{1,2})"
    r"(?::(?P<second>[0-9]{1,2})(?:[.,:](?P<fraction>[0-9]+))?)?"
    r" ?(?P<half>[AaPp]\.? ?[Mm]\.?)? ?(?P<zone>[A-Z]{0,4}(?:[-+][0-9:]{1,5})?)(?P<rest> .*)?$"
)
_DAYS_AND_CLOCK = r"^([0-9]{3}):([0-9]{2}:[0-9]{2}:[0-9]{2}(?:[.,:][0-9]+)?)$"  # a scanner's


def split_stamps(columns: list[pl.Series]) -> pl.DataFrame:
    """The PARTS of each row's stamp, which may be spread over several columns."""
    texts = _join([column.str.strip_chars() for column in columns])
    first = texts.drop_nulls().head(1)
    if first.str.contains(_NUMBER).any() and not first.str.contains(_COMPACT).any():
        parts = _numbers(texts)
        unread = parts["@number"].is_null()
    else:
        parts = _iso(texts, "T" if first.str.contains("T", literal=True).any() else " ")
        unread = parts["@clock"].is_null()
    places = (unread & texts.is_not_null()).arg_true()
    if len(places) == len(texts):
        return _any_form(texts)
    if len(places):
        others = _any_form(texts.gather(places)).with_columns(place=places)
        parts = parts.with_row_index("place").update(others, on="place", include_nulls=True)
    return parts.select(PARTS.names())


def _join(columns: list[pl.Series]) -> pl.Series:
    if len(columns) == 1:
        return columns[0]
    parts = [pl.lit(column) for column in columns]
    if len(columns) > 3:
        return pl.select(
            pl.format("{}-{}-{} {}", *parts[:3], pl.concat_str(parts[3:], separator=":"))
        ).to_series()
    # A spreadsheet gives a date a midnight of its own, and holds a time as a fraction of a day.
    date = parts[0].str.replace(r"[ T]00:00(?::00(?:\.0+)?)?$", "")
    fraction = parts[1].str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    as_clock = (
        ((fraction * 86_400).round() * 1e9).cast(pl.Int64, strict=False).cast(pl.Time, strict=False)
    )
    clock = (
        pl.when(fraction == 1).then(pl.lit("24:00"))
        .when(fraction.is_between(0, 1)).then(as_clock.cast(pl.String))
        .otherwise(parts[1])
    )  # fmt: skip
    return pl.select(pl.concat_str(date, clock, *parts[2:], separator=" ")).to_series()


def _frame(texts: pl.Series, **parts: pl.Expr) -> pl.DataFrame:
    absent = pl.repeat(None, pl.len())
    return texts.to_frame("text").select(
        parts.get(name[1:], absent).cast(dtype).alias(name) for name, dtype in PARTS.items()
    )


def _numbers(texts: pl.Series) -> pl.DataFrame:
    number = pl.col("text").str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return _frame(texts, number=pl.when(number.is_finite()).then(number))


def _iso(texts: pl.Series, between: str) -> pl.DataFrame:
    """The commonest form, which polars reads five times as fast as a pattern."""
    text = pl.col("text")
    if not texts.head(20).str.contains(r"^[0-9]{4}-[0-9]{2}-[0-9]{2}.[0-9:]{8}$").any():
        return _frame(texts)
    moment = text.str.to_datetime(
        f"%Y-%m-%d{between}%H:%M:%S", time_unit="us", strict=False, cache=False
    )
    whole = (text.str.len_bytes() == 19) & ~text.str.ends_with("60")
    return _frame(
        texts, date=text.str.head(10), clock=pl.when(whole).then(moment.dt.epoch("us") % DAY)
    )


def _any_form(texts: pl.Series) -> pl.DataFrame:
    if not texts.str.contains(r"^[!-~]+ ?[!-~]*$").all() or not texts.str.contains(":").all():
        texts = (
            texts.str.replace_all(r"\s+", " ")
            .str.replace(_COMPACT, "${1} ${2}:${3}:0${4}${5}")
            .str.replace(r"^([0-9]{8} [0-9:]{6})0([0-9]{2}Z?)$", "${1}${2}")
            .str.replace(
                r"([0-9])[ T_]([0-9]{1,2})[.h-]([0-9]{2})[.-]([0-9]{2})$", "${1} ${2}:${3}:${4}"
            )
            .str.replace(r"([0-9]) ([0-9]{1,2})[.h]([0-9]{2})$", "${1} ${2}:${3}")
        )
    if texts.head(20).str.contains(_DAYS_AND_CLOCK).any():
        split = texts.str.extract_groups(_DAYS_AND_CLOCK).struct.unnest()
        parts = _any_form(split["2"])
        return parts.with_columns(pl.col("@clock") + split["1"].cast(pl.Int64) * DAY)
    found = texts.str.extract_groups(_STAMP).struct.unnest().with_columns(text=texts)
    text, half = pl.col("text"), pl.col("half").str.head(1).str.to_uppercase()
    hour, minute, second = (
        pl.col(name).cast(pl.Int32, strict=False).cast(pl.Int64)
        for name in ("hour", "minute", "second")
    )
    fraction = pl.col("fraction").str.head(6).str.pad_end(6, "0").cast(pl.Int64).fill_null(0)
    hours = (
        pl.when(half.is_null() | (hour > 12)).then(hour).otherwise(hour % 12 + 12 * (half == "P"))
    )
    clock = ((hours * 60 + minute) * 60 + second.fill_null(0)) * MICROSECONDS + fraction
    date = pl.concat_str("date", "rest", ignore_nulls=True).str.strip_chars().replace("", None)
    offsets = {zone: stamp_offset(zone) for zone in found["zone"].drop_nulls().unique()}
    known = {
        zone: int(size.total_seconds()) * MICROSECONDS
        for zone, size in offsets.items()
        if size is not None
    }
    broken = [zone for zone in offsets if zone not in known and not zone.isalpha() and zone]
    valid = (
        (minute < 60)
        & (second.fill_null(0) <= 60)
        & (date.is_null() | (clock <= DAY))
        & ~pl.col("zone").is_in(broken)
    )
    is_number = text.str.contains(_NUMBER) & ~text.str.contains(
        r"^(?:19|20)[0-9]{2}[01][0-9][0-3][0-9]$"
    )
    bare_date = pl.col("hour").is_null() & ~is_number & ~text.str.contains(":")
    return found.select(
        pl.when(bare_date).then(text).when(valid).then(date).alias("@date"),
        pl.when(bare_date).then(0).when(valid).then(clock).cast(pl.Int64).alias("@clock"),
        pl.col("zone").replace_strict(known, default=None, return_dtype=pl.Int64).alias("@offset"),
        pl.when(is_number)
        .then(text.str.replace(",", ".").cast(pl.Float64, strict=False))
        .alias("@number"),
    )
