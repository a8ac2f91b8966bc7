"""The item, the rig and the rows: what was tested, with what, and what was left out."""

from heliotest_dashboards.blocks import Block, Cell, Table, Text, quiet
from heliotest_dashboards.figures import chart
from heliotest_dashboards.numbers import significant
from heliotest_dashboards.page_data import PageData
from heliotest_dashboards.sections.campaign import limits_label
from heliotest_dashboards.sections.cells import ABSENT, METHODS, NOT_SUPPLIED, facts
from heliotest_models.quantities import CHANNELS
from heliotest_models.results.document import Conditions, Results, RowCounts, Sensor

_SITE_UNITS = {
    "latitude": "° N",
    "longitude": "° E",
    "altitude": " m",
    "tilt": "°",
    "azimuth": "°",
    "max_rotation": "°",
    "row_pitch": " m",
    "row_length": " m",
}
_OTHER_SIDE = {"latitude": "° S", "longitude": "° W"}
_NO_INSTRUMENT = ("use", "exclude", "area")
_MOST_FILES_ON_PAPER = 60


def dates_of_test(page: PageData) -> str | None:
    conditions = page.results.conditions
    instants = (conditions.start, conditions.end)
    logged = " to ".join(dict.fromkeys(page.clock.date(i) for i in instants if i))
    return logged or page.details.tested


def areas(results: Results) -> str:
    listed = results.collector.areas or {results.area.basis: results.area.value}
    return ", ".join(f"{basis} {area:g} m²" for basis, area in listed.items())


def methods(results: Results) -> str:
    names = [method for part, method in METHODS.items() if getattr(results, part)]
    names += ["time constant"] if results.time_constant else []
    return ", ".join(names).capitalize()


def fluid_and_flow(results: Results) -> str:
    conditions = results.conditions
    if conditions.flow is None:
        return conditions.fluid
    per_area = significant(conditions.flow / results.area.value)
    return f"{conditions.fluid}, {significant(conditions.flow)} kg/s ({per_area} kg/s per m²)"


def item_facts(page: PageData, *, required: bool) -> Table | None:
    results, details = page.results, page.details
    collector = results.collector
    sides = {"length": collector.gross_length, "width": details.width, "height": details.height}
    rows: dict[str, Cell | None] = {
        "Manufacturer": collector.manufacturer,
        "Model": collector.model,
        "Serial number": collector.serial,
        "Kind": collector.properties.title,
        "Description": details.description,
        "Areas": areas(results),
        "Reference area": results.area.basis,
        "Dimensions": ", ".join(f"{name} {size:g} m" for name, size in sides.items() if size),
        "Mass, empty": _amount(details.mass, "kg"),
        "Fluid volume": _amount(details.fluid_volume, "L"),
        "Greatest operating temperature": _amount(details.max_temperature, "°C"),
        "Greatest operating pressure": _amount(details.max_pressure, "kPa", scale=1e-3),
        "Received": details.received,
        "Condition on receipt": details.condition,
        "Sampling": details.sampling,
    }
    return facts("Test item", rows, required=required)


def condition_facts(page: PageData) -> Table | None:
    results = page.results
    conditions = results.conditions
    rows: dict[str, Cell | None] = {
        "Method": methods(results),
        limits_label(results): conditions.limits,
        "Dates": dates_of_test(page),
        "Light": "Solar simulator" if conditions.source == "simulator" else "The sun",
        "Site and mount": _site(conditions),
        "Time zone": conditions.timezone,
        "Fluid and mean flow": fluid_and_flow(results),
        "Mean heat capacity": _mean(conditions.heat_capacity, "J/(kg K)", 4),
        "Mean density": _mean(conditions.density, "kg/m³", 4),
        "Mean wind": _mean(conditions.wind, "m/s", 2),
    }
    return facts("Conditions", rows)


def _amount(value: float | None, unit: str, scale: float = 1) -> str | None:
    return None if value is None else f"{value * scale:g} {unit}"


def _mean(value: float | None, unit: str, digits: int) -> str | None:
    return None if value is None else f"{significant(value, digits)} {unit}"


def _site(conditions: Conditions) -> str:
    parts = []
    for key, value in conditions.site.items():
        if isinstance(value, str):
            parts += [value if value == "fixed" else f"{value} {key}"] if key == "tracking" else []
        elif key in _OTHER_SIDE:
            parts.append(f"{abs(value):g}{(_OTHER_SIDE if value < 0 else _SITE_UNITS)[key]}")
        else:
            parts.append(f"{key.replace('_', ' ')} {value:g}{_SITE_UNITS.get(key, '')}")
    return ", ".join(parts)


def sensor_table(sensors: list[Sensor]) -> Table | None:
    if not sensors:
        return None
    unnamed: dict[str, Cell] = dict.fromkeys(_NO_INSTRUMENT, ABSENT)
    if any(sensor.channel == "rise" and sensor.description for sensor in sensors):
        unnamed["outlet"] = quiet("see the rise")
    rows: list[list[Cell]] = [
        [
            _channel_label(sensor.channel),
            sensor.source,
            f"{sensor.bias}{', assumed' if sensor.assumed else ''}" if sensor.bias else ABSENT,
            sensor.calibration or quiet("none"),
            sensor.description or unnamed.get(sensor.channel, NOT_SUPPLIED),
        ]
        for sensor in sensors
    ]
    note = "The bias is the standard uncertainty (k = 1) of the sensor's calibration."
    if any(sensor.assumed for sensor in sensors):
        note += " An assumed one is a typical value, used because the laboratory declared none."
    if {"outlet", "rise"} <= {sensor.channel for sensor in sensors}:
        note += " The outlet's follows from those of the inlet and the rise."
    header = ["Channel", "Source", "Bias", "Correction applied", "Instrument and certificate"]
    return Table("Sensors", header, rows, note)


def _channel_label(name: str) -> str:
    return (CHANNELS[name].label if name in CHANNELS else name).capitalize()


def data_blocks(page: PageData) -> list[Block | None]:
    data = page.results.data
    return [
        _row_table(data),
        _exclusion_table(data),
        _missing_table(data),
        chart(page, "time-series"),
    ]


def _row_table(data: RowCounts) -> Table:
    left_out = sorted(data.left_out.items(), key=lambda entry: -entry[1])
    counts = [
        ("Used by any evaluation", data.rows_used),
        *((f"Left out: {reason}", rows) for reason, rows in left_out),
        ("Read from the logs", data.rows_read),
    ]
    rows = [[what, f"{count:,}", f"{count / max(data.rows_read, 1):.1%}"] for what, count in counts]
    return Table("What was left out, and why", ["", "Rows", "Share"], rows, wide=False)


def _exclusion_table(data: RowCounts) -> Table | None:
    rows = [[item.what, item.reason, f"{item.rows:,}"] for item in data.exclusions]
    header = ["What", "The laboratory's reason", "Rows"]
    return Table("Excluded by the laboratory", header, rows, wide=False) if rows else None


def _missing_table(data: RowCounts) -> Table | None:
    rows = [
        [_channel_label(channel), f"{cells:,}"]
        for channel, cells in data.missing_values.items()
        if cells
    ]
    return Table("Missing values", ["Channel", "Cells"], rows, wide=False) if rows else None


def file_table(page: PageData) -> Table | None:
    files = list(page.results.provenance.files.items())
    listed = files[: _MOST_FILES_ON_PAPER if page.on_paper else None]
    rows: list[list[Cell]] = [[name, Text(digest, "code")] for name, digest in listed]
    more = len(files) - len(listed)
    note = f"results.json lists these and {more:,} more." if more else ""
    title = f"Input files ({len(files):,})"
    return Table(title, ["File", "SHA-256"], rows, note, folded=True) if rows else None
