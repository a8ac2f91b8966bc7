"""test.toml as a whole, with [[exclude]] and [analysis]."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    Field,
    Strict,
    StrictBool,
    StrictInt,
    field_validator,
    model_validator,
)

from heliotest.description import sources
from heliotest.description.installation import CollectorTable, FluidTable, Site
from heliotest.description.log_form import MAIN_LOG, Log, Logger, logger_of
from heliotest_models.acceptance import Criteria
from heliotest_models.collectors import KINDS
from heliotest_models.report_details import ReportDetails
from heliotest_models.schema import Number, Positive, Table, explained

if TYPE_CHECKING:
    Sources = sources._Sources
else:
    Sources = sources.Sources

Method = Literal["steady-state", "quasi-dynamic", "dynamic", "time-constant"]
Moment = Annotated[datetime, Strict()] | Annotated[date, Strict()] | Number  # or elapsed seconds


class Exclude(Table):
    """A period, or lines of a file, that the lab leaves out."""

    reason: str
    start: Moment | None = None
    end: Moment | None = None
    file: str | None = None
    line: StrictInt | None = None
    lines: Annotated[list[StrictInt], Field(min_length=2, max_length=2)] | None = Field(
        None, description="Give the first and the last."
    )

    @field_validator("start", "end", mode="before")
    @classmethod
    def _moment(cls, value: object) -> object:
        if not isinstance(value, str):
            return value
        try:
            whole_day = len(value.strip()) <= len("2026-01-31")
            return (date if whole_day else datetime).fromisoformat(value.strip())
        except ValueError:
            raise ValueError(f'"{value}" is no time. Write it like 2026-05-01T09:30:00.') from None

    @model_validator(mode="after")
    def _says_what_and_why(self) -> Self:
        if not self.reason.strip():
            raise ValueError("the reason is empty. Say why the rows are left out.")
        if self.line is not None and self.lines is not None:
            raise ValueError("give either line, or lines = [first, last], not both.")
        if all(key is None for key in (self.start, self.end, self.file, self.line, self.lines)):
            raise ValueError("it names no rows. Give start and end, or file and line.")
        return self


class Analysis(Table):
    methods: Annotated[list[Method], Field(min_length=1)] = explained(
        ["steady-state"], "Methods", "The quasi-dynamic method needs the diffuse irradiance."
    )
    limits: str = explained(
        "iso9806",
        "Limits",
        'A standard\'s limits on steadiness and sun; "field" is for working plants.',
        path=True,
    )
    headline: Literal["steady-state", "quasi-dynamic"] | None = explained(
        None, "Headline", "The method whose parameters lead the report.", rare=True
    )
    interval: Positive | None = explained(
        None, "Averaging interval", "Of the quasi-dynamic means.", unit="s", rare=True
    )
    history: Literal["week", "month", "none"] | None = explained(
        None, "History", "The periods that are fitted apart, to show ageing.", rare=True
    )
    # See methods.setup.Settings. Each is by default what `field` is in the limits.
    slope_by_t_ratio: StrictBool | None = None
    curvature_by_t_ratio: StrictBool | None = None
    cap_independent_points: StrictBool | None = None
    pool_flows: StrictBool | None = None
    expect_outliers: StrictBool | None = None
    expect_transients: StrictBool | None = None
    uncontrolled_inlet: StrictBool | None = None

    @model_validator(mode="after")
    def _headline_is_fitted(self) -> Self:
        fitted = {"quasi-dynamic" if method == "dynamic" else method for method in self.methods}
        if self.headline is not None and self.headline not in fitted:
            raise ValueError(
                f'headline is "{self.headline}", which is not among the methods. Add it to methods.'
            )
        return self


class Description(Table):
    name: str | None = None
    simulated: StrictBool = explained(
        False, "Simulated data", "If so, every page and report says that nothing was measured."
    )
    collector: CollectorTable
    site: Site = Site()
    fluid: FluidTable = FluidTable()
    log: Log = Log()
    loggers: dict[str, Logger] = {}
    channels: Sources
    exclude: list[Exclude] = []
    analysis: Analysis = Analysis()
    report: ReportDetails = ReportDetails()
    acceptance: Criteria | None = None

    @property
    def all_loggers(self) -> dict[str, Log]:
        """[log], if a channel is read from it, and each further logger, by name."""
        main = {MAIN_LOG: self.log} if MAIN_LOG in self.channels.loggers() else {}
        return main | dict(self.loggers)

    @property
    def log_patterns(self) -> list[str]:
        """The `files` of every logger."""
        return [pattern for logger in self.all_loggers.values() for pattern in logger.files]

    def by_logger(self, files: Iterable[str]) -> dict[str, list[str]]:
        """The files of each logger that has any. A file is named by its path from test.toml."""
        loggers = self.all_loggers
        groups: dict[str, list[str]] = {}
        for file in files:
            groups.setdefault(logger_of(file, loggers), []).append(file)
        return groups

    def for_logger(self, name: str) -> Self:
        """The description as one logger sees it: its own [log], time column and channels."""
        if not self.loggers:
            return self
        log, channels = self.all_loggers[name], self.channels.of_logger(name)
        if isinstance(log, Logger):
            channels = channels.model_copy(update={"time": log.time or channels.time})
            log = log.model_copy(update={"timezone": log.timezone or self.log.timezone})
        return self.model_copy(update={"log": log, "channels": channels, "loggers": {}})

    def _check_loggers(self) -> None:
        used = self.channels.loggers()
        if MAIN_LOG in self.loggers:
            raise ValueError(f"loggers.{MAIN_LOG}: that name means [log]. Choose another.")
        for name, source in self.channels.given().items():
            if source.logger not in (MAIN_LOG, *self.loggers):
                known = f", or name one of {', '.join(self.loggers)}" if self.loggers else ""
                raise ValueError(
                    f'channels.{name}.logger is "{source.logger}", and there is no such logger. '
                    f"Add [loggers.{source.logger}]{known}."
                )
        for name, logger in self.loggers.items():
            if name not in used:
                raise ValueError(
                    f'loggers.{name} gives no channel. Add logger = "{name}" to each channel '
                    "that it logs, or remove it."
                )
            if logger.kind != "series":
                raise ValueError(f'loggers.{name}.kind must be "series": it is joined on time.')
            if not (logger.time or self.channels.time):
                raise ValueError(f'loggers.{name}.time is missing. Add time = {{ column = "…" }}.')
        if self.log.kind == "points" and self.channels.flow_unit.cumulative:
            raise ValueError("channels.flow is a running total, which needs a series of rows.")

    @model_validator(mode="before")
    @classmethod
    def _air_implies_the_medium(cls, content: Any) -> Any:
        with suppress(KeyError, TypeError):
            if content["fluid"]["name"] == "air":
                return content | {"collector": {"medium": "air"} | content["collector"]}
        return content

    @model_validator(mode="before")
    @classmethod
    def _fixed_concentrator_is_biaxial(cls, content: Any) -> Any:
        """It accepts the sun along its trough, and only within its acceptance angle across it."""
        with suppress(KeyError, TypeError, AttributeError):
            collector, site = content["collector"], content.get("site", {})
            concentrates = "concentration" in collector or KINDS[collector["kind"]].concentrates
            from_the_sun = "latitude" in site and "incidence" not in content["channels"]
            projected = from_the_sun or "incidence_transversal" in content["channels"]
            if concentrates and projected and site.get("tracking", "fixed") == "fixed":
                return content | {"collector": {"biaxial": True} | collector}
        return content

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._check_loggers()
        timed = self.channels.time or (self.loggers and MAIN_LOG not in self.channels.loggers())
        if self.log.kind == "series" and not timed:
            raise ValueError(
                'channels.time is missing. Add time = { column = "…" }, or set '
                'log.kind = "points" if each row is an averaged point.'
            )
        if "rotation" in self.channels.given() and self.site.tracking != "single-axis":
            raise ValueError(
                "channels.rotation is for a tracker with one axis. Set site.tracking = "
                '"single-axis", or remove the channel.'
            )
        if self.log.kind == "points" and "steady-state" not in self.analysis.methods:
            raise ValueError('a table of points allows only analysis.methods = ["steady-state"].')
        if not self.channels.columns():
            raise ValueError("every channel is a constant. Give the logged ones a column.")
        if self.fluid.name is None and self.fluid.heat_capacity is None:
            if self.collector.medium == "liquid":
                raise ValueError(
                    'fluid.name is missing. Add [fluid] with name = "water" or another.'
                )
        elif self.fluid.name and (self.fluid.name == "air") != (self.collector.medium == "air"):
            raise ValueError(
                f'fluid.name is "{self.fluid.name}", but collector.medium is '
                f'"{self.collector.medium}". Correct one of them.'
            )
        if self.collector.medium == "liquid" and any(d < 100 for _, d in self.fluid.density or []):
            raise ValueError("fluid.density is too low for a liquid. Give it in kg/m³, not kg/L.")
        if (
            self.fluid.heat_capacity
            and not self.fluid.density
            and self.channels.flow_unit.volumetric
        ):
            raise ValueError("fluid.density is missing, and a volume flow needs it. Add it.")
        return self
