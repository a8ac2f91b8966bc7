"""Logged values into stored units, and the calibration that is applied on the way back out."""

from collections.abc import Mapping

import polars as pl

from heliotest.channels import CHANNELS, find_unit
from heliotest.description.schema import Sources
from heliotest.description.sources import REQUIRED
from heliotest.ingest.account import Account
from heliotest.logs.types import ParsedLog
from heliotest_models.checks import unit_hint
from heliotest_models.units import Unit

_MOSTLY = 0.2  # of a channel's values implausible: more than glitches, so suspect the unit


def stored(logged: pl.Expr, unit: Unit) -> pl.Expr:
    return logged * unit.scale + unit.offset


def calibrated(name: str, value: pl.Expr, channels: Sources) -> pl.Expr:
    """A stored value, corrected by the channel's calibration, which is in the logged unit."""
    calibration = channels.given()[name].calibration
    if calibration is None:
        return value
    unit = channels.unit(name)
    logged = (value - unit.offset) / unit.scale
    *lower, highest = calibration.coefficients
    true = logged * highest + lower.pop()
    for coefficient in reversed(lower):
        true = true * logged + coefficient
    return stored(true, unit)


def to_stored_units(rows: pl.DataFrame, channels: Sources, account: Account) -> pl.DataFrame:
    """Convert every logged channel. A value that no working sensor gives becomes missing."""
    for name in channels.columns():
        if name not in rows.columns:
            continue
        value = stored(pl.col(name), channels.unit(name))
        plausible = calibrated(name, value, channels).is_between(*CHANNELS[name].plausible)
        refused = rows.select("file", "line", name).filter(~rows.select(plausible).to_series())
        if refused.height:
            account.missing[name] += refused.height
            _explain(name, rows[name].drop_nulls(), refused, channels, account)
        rows = rows.with_columns(pl.when(plausible).then(value).alias(name))
    return rows


def _explain(
    name: str, logged: pl.Series, refused: pl.DataFrame, channels: Sources, account: Account
) -> None:
    channel = CHANNELS[name]
    often = refused.height > _MOSTLY * len(logged)
    if often and channels.given()[name].calibration is None:
        sample = logged.gather_every(1 + len(logged) // 20_000).to_numpy()
        if hint := unit_hint(name, channels.unit_name(name), sample):
            account.findings.append(hint)
            return
    file, line, value = refused.row(0)
    low, high = channel.plausible
    account.find(
        "implausible-values",
        "warning" if often or name in ("outlet", "rise", *REQUIRED) else "note",
        f"{refused.height:,} of {len(logged):,} values of the {channel.label} lie outside {low:g} "
        f"to {high:g} {channel.unit} and count as missing; the first is {value:g} in {file}, line "
        f"{line}. Look for a sensor that spikes or drops out, and check the column and unit of "
        f"channels.{name}.",
    )


def check_stated_units(logs: Mapping[str, ParsedLog], channels: Sources, account: Account) -> None:
    """Warn where a header states another unit than test.toml does."""
    for name, source in channels.given().items():
        declared = channels.unit_name(name)
        for file, log in logs.items():
            stated = find_unit(log.stated_units.get(name, ""), CHANNELS[name].units)
            if stated and source.calibration is None and not _same(name, stated, declared):
                account.find(
                    "unit-differs-from-header",
                    "warning",
                    f"{file} states the {CHANNELS[name].label} in {stated}, but it was read in "
                    f'{declared}. If the file is right, set channels.{name}.unit = "{stated}".',
                )
                break


def _same(name: str, first: str, second: str) -> bool:
    a, b = (CHANNELS[name].units[unit] for unit in (first, second))
    return (a.scale, a.offset, a.volumetric) == (b.scale, b.offset, b.volumetric)
