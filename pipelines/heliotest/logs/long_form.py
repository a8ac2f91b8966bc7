"""A table with one row per sensor and time, turned into one with a column for each sensor.

Databases and home automation export this "long" form. Each new row stands on the line of its first
reading, and the other lines become blank, so a line's number still leads to its place in the file.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from heliotest.description.log_form import Column
from heliotest.logs import bounds
from heliotest.logs.cells import Kind, fold
from heliotest.logs.columns import guess_time, time_positions
from heliotest.logs.header import printable, split_unit
from heliotest.logs.layout import Layout
from heliotest.logs.lines import Lines
from heliotest.logs.text import Text
from heliotest_models.errors import InputError

_VALUE = r"(?:sensor|num|raw|tag|var)?(?:value|val|wert)|state|reading|messwert|valeur|valor"
_SENSOR = (
    r"(?:sensor|entity|tag|channel|var|variable|parameter|point|signal|series|metric|statistic)"
    r"(?:id|name|key)?|field|measurement|name|key|topic|item|quantity|kanal|messstelle|capteur"
)
_UNIT = r"units?|unitofmeasure(?:ment)?|uom|einheit"
_DEVICE = r"(?:device|node|station|logger|rig|board|host|location|site)(?:id|no|number)?"
_IN_TURN = 1 / 3  # of a sensor's readings follow one of another device; a status changes seldom
_FEWEST_READINGS = 5  # of each device; with fewer, the column holds remarks or the rows' keys
_BLOCK_ROWS = 100_000


def widen(
    text: Text, layout: Layout, blocks: Iterator[bytes], wanted: Sequence[Column]
) -> Text | None:
    """The wide table, or None if this one is not long. Only then are the `blocks` left unread."""
    header = layout.header
    words = [re.sub(r"[\W_]", "", fold(split_unit(name)[0])) for name in header.names]

    def named(pattern: str) -> list[int]:
        return [at for at, word in enumerate(words[: layout.width]) if re.fullmatch(pattern, word)]

    time = time_positions(layout, guess_time(layout), text.label)
    numbers = [at for at, kind in enumerate(layout.kinds) if kind is Kind.NUMBER and at not in time]
    values, sensors = named(_VALUE), named(_SENSOR)
    if not values and len(only := set(numbers) - set(sensors)) == 1:
        values = list(only)
    elif values and not sensors and len(numbers) == 1:
        sensors = [at for at, kind in enumerate(layout.kinds) if kind is Kind.TEXT][:1]
    if not (time and len(values) == 1 and sensors) or values[0] in sensors:
        return None
    asked = {at for column in wanted for at in header.find(column)}
    # Columns of its own beside "state" and "name" make it a wide table after all.
    own = [at for at in numbers if at not in (*values, *sensors) and _varies(layout, at)]
    if values[0] in asked or asked & set(own) or len(own) > 2:
        return None
    stamps = {at for at, kind in enumerate(layout.kinds) if kind is Kind.STAMP}
    time += sorted(asked & stamps - set(time))
    used = [*time, *values, *sensors, *named(_UNIT)[:1]]
    texts = [at for at, kind in enumerate(layout.kinds) if kind is Kind.TEXT]
    tags = [at for at in dict.fromkeys([*texts, *named(_DEVICE)]) if at not in used]
    rows, count = _read(text, layout, blocks, used, tags)
    stamp = pl.concat_str([pl.col(str(at)).fill_null("") for at in time], separator="\t")
    sound = rows.filter("sound").with_columns(stamp=stamp)
    readings = _with_sensor(sound, sensors, tags, named(_UNIT)[:1]).select(
        "line", "stamp", "sensor", value=str(values[0])
    )
    wide = _pivot(readings, text.label)
    names = [_name_and_unit(layout, at) for at in time]
    top = "\n" * (header.line - text.first_line if header.line else 0)
    top += "\t".join([*names, *wide.columns[2:]]) + "\n"
    top += "\n" * (layout.start - top.count("\n"))
    lines = pl.repeat("", count, eager=True)
    lines.scatter(rows.filter(~pl.col("sound"))["line"], "\0")  # to be counted as garbled
    joined = pl.concat_str(pl.nth(range(1, wide.width)).fill_null(""), separator="\t")
    lines.scatter(wide["line"], wide.select(joined).to_series())

    def wide_blocks() -> Iterator[bytes]:
        for start in range(0, max(count, 1), _BLOCK_ROWS):
            block = lines.slice(start, _BLOCK_ROWS).str.join("\n").item() + "\n"
            yield (top * (start == 0) + block).encode()

    return replace(text, blocks=wide_blocks, separator="\t")


def _varies(layout: Layout, at: int) -> bool:
    return 2 * len({row[at] for row in layout.sample}) > len(layout.sample)


def _name_and_unit(layout: Layout, at: int) -> str:
    name, unit = layout.header.names[at], layout.header.unit(at)
    return f"{name} [{unit}]" if unit and not split_unit(name)[1] else name


def _read(
    text: Text, layout: Layout, blocks: Iterator[bytes], positions: list[int], tags: list[int]
) -> tuple[pl.DataFrame, int]:
    """These cells of each row, its `line` and whether it is `sound`; and the count of lines."""
    names = {str(at): layout.header.names[at] for at in positions}
    frames, count, widths = [], 0, {layout.width}
    for block in filter(None, blocks):
        lines = Lines(block, layout.separator, layout.width)
        cells = lines.cells([0, *positions, *tags]).select(
            pl.all().str.strip_chars().replace("", None)
        )
        comment = cells["0"].str.contains("^(?:#|```)").fill_null(False).to_numpy()
        is_name = (pl.col(at).is_in(list(names.values())) for at in names)
        heads = cells.select(pl.sum_horizontal(is_name) > 1).to_series().to_numpy()
        for index in np.flatnonzero(heads).tolist():
            widths.add(int(lines.counts[index]))
            if moved := [name for at, name in names.items() if cells[at][index] != name]:
                raise InputError(
                    f"{text.label}, line {text.first_line + layout.start + count + index}: the "
                    f'header starts again with "{printable(moved[0])}" in another place.\n'
                    "Split the file at this line."
                )
        sound = np.isin(lines.counts, list(widths))
        sound[-1] &= lines.ended or layout.kinds[-1] is not Kind.NUMBER  # it may be cut
        cells = cells.with_columns(
            pl.all().str.replace_all(r'[\t"]', " "),
            line=pl.int_range(count, count + len(lines)),
            sound=pl.Series(sound),
        )
        frames.append(cells.filter(~(comment | heads | lines.blank)))
        count += len(lines)
        bounds.check_cells(text.label, count)
    return pl.concat(frames), count


def _with_sensor(
    rows: pl.DataFrame, sensors: list[int], tags: list[int], unit: list[int]
) -> pl.DataFrame:
    """Name each from as few columns as tell the sensors apart, and its unit.

    A tag joins the name where its values take turns in time, as two devices' do.
    """
    chosen: list[str] = []
    for name in sorted(map(str, sensors), key=lambda name: -rows[name].n_unique()):
        if not chosen or rows.n_unique([*chosen, name]) > rows.n_unique(chosen):
            chosen.append(name)
    rows = rows.with_columns(sensor=pl.concat_str(chosen, separator=" ", ignore_nulls=True))
    sensor = pl.col("sensor")
    for tag in (pl.col(str(at)) for at in tags if rows[str(at)].n_unique() > 1):
        turns = tag.sort_by("stamp", maintain_order=True).rle_id().max()
        several = (turns > _IN_TURN * pl.len()) & (_FEWEST_READINGS * tag.n_unique() <= pl.len())
        tagged = pl.concat_str(sensor, tag, separator=" ", ignore_nulls=True)
        rows = rows.with_columns(
            sensor=pl.when(several.over(sensor)).then(tagged).otherwise(sensor)
        )
    if not unit:
        return rows
    stated = pl.col(str(unit[0])).forward_fill().backward_fill().over(sensor)
    return rows.with_columns(sensor=pl.coalesce(pl.format("{} [{}]", sensor, stated), sensor))


def _pivot(readings: pl.DataFrame, label: str) -> pl.DataFrame:
    """`line`, `stamp`, then a column for each sensor. A stamp that recurs makes a further row."""
    readings = readings.with_columns(turn=pl.int_range(pl.len()).over("stamp", "sensor"))
    readings = readings.with_columns(pl.col("line").min().over("stamp", "turn"))
    wide = readings.select("line", "stamp").unique("line").sort("line")
    sensors = readings["sensor"].n_unique()
    bounds.check_columns(label, sensors)
    bounds.check_cells(label, wide.height * sensors)
    columns = list(wide)
    for (sensor,), own in readings.group_by("sensor", maintain_order=True):
        name = sensor or "unnamed"
        empty = pl.repeat(None, wide.height, dtype=pl.String, eager=True)
        filled = empty.scatter(wide["line"].search_sorted(own["line"]), own["value"])
        columns.append(filled.alias(name + " " * (name in ("line", "stamp"))))
    return pl.DataFrame(columns)
