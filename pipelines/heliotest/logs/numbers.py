"""Cells of text as numbers, with either decimal mark and with or without thousands marks."""

import re
from collections import Counter
from collections.abc import Iterable

import polars as pl

from heliotest.logs.cells import is_channel_unit

_OTHER = {".": ",", ",": "."}
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "on", "x", "wahr", "ja"), 1.0),
    **dict.fromkeys(("false", "no", "n", "off", "falsch", "nein"), 0.0),
}


def _either_way(mark: str) -> str:
    """1,234 is a little over one, or a little over a thousand."""
    return rf"^[-+]?[1-9][0-9]{{0,2}}[{mark}][0-9]{{3}}$"


def _decimal(mark: str) -> str:
    return rf"^[-+]?[0-9]*[{mark}][0-9]+(?:[eE][-+]?[0-9]+)?$"


def _grouped(mark: str) -> str:
    """1,234.5 or 1,234,567, where `mark` is the decimal point."""
    group = rf"[{_OTHER[mark]}][0-9]{{3}}"
    return rf"^[-+]?[1-9][0-9]{{0,2}}(?:(?:{group})+[{mark}][0-9]*|(?:{group}){{2,}})$"


_PROOFS = {
    mark: re.compile(f"(?!{_either_way(mark)}){_decimal(mark)}|{_grouped(mark)}") for mark in _OTHER
}


def find_decimal(cells: Iterable[str]) -> str | None:
    """The decimal mark that most of these cells prove, if any does."""
    votes: Counter[str] = Counter()
    for cell in cells:
        for mark, proof in _PROOFS.items():
            if mark in cell and proof.match(cell.strip()):
                votes[mark] += 1
        if votes.total() >= 200:
            break
    return max(_OTHER, key=lambda mark: votes[mark]) if votes else None


def plain_numbers(column: pl.Series, mark: str | None) -> pl.Expr:
    """The quick reading, which leaves null whatever `read_numbers` must judge."""
    texts = pl.col(column.name)
    if any(cell and cell != cell.strip() for cell in column.head(3).to_list()):
        texts = texts.str.strip_chars()
    if mark == ".":
        return texts.cast(pl.Float64, strict=False)
    doubtful = texts.str.contains(".", literal=True)
    digits = texts.str.replace(",", ".", literal=True) if mark else texts
    return pl.when(~doubtful).then(digits.cast(pl.Float64, strict=False))


def read_numbers(texts: pl.Series, quick: pl.Series, mark: str | None, *, fixed: bool) -> pl.Series:
    """Complete the quick reading of a column. `fixed` says that the user gave the mark."""
    places = (quick.is_null() & texts.is_not_null()).arg_true()
    odd = _tidy(texts.gather(places), texts.count())
    readings = [odd.cast(pl.Float64, strict=False)]
    if odd.str.contains(r",|\..*\.").any():
        for point, comma in _OTHER.items():
            ungrouped = odd.str.replace_all(comma, "", literal=True)
            readings.insert(0, _cast_where(ungrouped, odd.str.contains(_grouped(point))))
        readings.insert(0, _cast_where(odd, odd.str.contains(_decimal(","))))
    numbers = pl.select(pl.coalesce(readings)).to_series()
    ambiguous_by_sign = {
        sign: odd.str.contains(_either_way(sign)) for sign in _OTHER if sign != mark
    }
    column = quick.clone().scatter(places, numbers)
    for sign, doubtful in ambiguous_by_sign.items():
        if doubtful.any():
            at = places.filter(doubtful)
            factor = 1000 if fixed else _factor(texts.str.strip_chars(), sign, mark)
            scaled = column.gather(at) * (factor or _factor_by_neighbours(column, at))
            column = column.scatter(at, scaled.round(3))
    return column


def read_flags(texts: pl.Series) -> pl.Series:
    """1 and 0 for the words that stand for them."""
    words = texts.str.strip_chars().str.to_lowercase()
    return words.replace_strict(_FLAGS, default=None, return_dtype=pl.Float64)


def could_be_thousands(texts: pl.Series) -> str | None:
    """A cell like 1.002 that stands among whole numbers like 998, with no other clue."""
    cells = texts.str.strip_chars()
    doubtful = cells.filter(cells.str.contains(r"^[1-9][.,][0-9]{3}$"))
    return doubtful[0] if len(doubtful) and cells.str.contains(r"^[1-9][0-9]{2}$").any() else None


def _factor(column: pl.Series, sign: str, mark: str | None) -> int | None:
    """What `sign` means in 1,234: a decimal mark (1), thousands (1000), or it depends."""
    if column.str.contains(_grouped(_OTHER[sign])).any():
        return 1000
    if mark is None or _proves(column, sign).any():
        return 1
    # Among numbers like 1.72, a lone 1,725 may be a slip of the hand.
    return None if column.str.contains(_decimal(mark)).any() else 1000


def _factor_by_neighbours(column: pl.Series, places: pl.Series) -> pl.Series:
    """For each doubtful cell, the factor that brings it near the clear cell before it, if any."""
    clear = column.clone().scatter(places, None).forward_fill().backward_fill()
    ratio = pl.lit((clear.gather(places) / column.gather(places)).abs())
    factor = pl.when(ratio.is_between(0.1, 10)).then(1).when(ratio.is_between(100, 1e4)).then(1000)
    return pl.select(factor).to_series()


def _proves(texts: pl.Series, mark: str) -> pl.Series:
    return texts.str.contains(_decimal(mark)) & ~texts.str.contains(_either_way(mark))


def _cast_where(texts: pl.Series, wanted: pl.Series) -> pl.Series:
    numbers = texts.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    return pl.select(pl.when(wanted).then(numbers)).to_series()


def _tidy(texts: pl.Series, filled: int) -> pl.Series:
    """Undo what typesetting and spreadsheets do to a number."""
    texts = texts.str.strip_chars()
    if unit := _common_unit(texts, filled):
        texts = texts.str.strip_suffix(unit).str.strip_chars()
    if not texts.str.contains(r"[^-+.,0-9a-zA-Z]|[0-9][-dD]").any():
        return texts
    return (
        texts.str.normalize("NFKC")
        .str.replace(r"^[−–]", "-")
        .str.replace(r"^([-+]) +", "${1}")
        .str.replace(r"^\(([0-9.,]+)\)$|^([0-9.,]+)-$", "-${1}${2}")
        .str.replace(r"^([-+]?[0-9.]+)[dD]([-+][0-9]+)$", "${1}e${2}")
        .str.replace(
            r"^([-+]?[1-9][0-9]{0,2})[ '’]([0-9]{3})(?:[ '’]([0-9]{3}))?([.,][0-9]+)?$",
            "${1}${2}${3}${4}",
        )
    )


def _common_unit(texts: pl.Series, filled: int) -> str | None:
    """The unit that a controller writes after each value of a column."""
    if 2 * len(texts) <= filled:
        return None
    tails = Counter(re.sub(r"^[-+]?[\d.,]+\s*", "", text) for text in texts.head(50))
    tail = tails.most_common(1)[0][0]
    return tail if tail != "-" and is_channel_unit(tail) else None
