"""What the yield and the exports both read from a test's results."""

from collections.abc import Mapping

from heliotest_models.monthly.collector import IamTable
from heliotest_models.results.base import Estimate
from heliotest_models.results.document import Results
from heliotest_models.results.standard import FitMethod, Reported
from heliotest_models.results.thermal import QuasiDynamic, SteadyState

Fit = SteadyState | QuasiDynamic


def fit_by(results: Results, method: FitMethod) -> Fit | None:
    return reported.fit if (reported := results.reported(method)) else None


def fitted_flow(results: Results) -> float | None:
    """kg/s. Of an air heater's flow levels, that of the headline's rows."""
    flow, levels = results.conditions.flow, results.flow_levels
    if not levels:
        return flow
    if flow and results.headline_choice:
        return min(levels, key=lambda level: abs(level.flow - flow)).flow
    # The first release gives the mean of all flows, and fitted the one with most points.
    return max(levels, key=lambda level: (level.points, level.flow)).flow


def warnings_of(results: Results) -> str | None:
    """One sentence that points to the test's warnings, if it has any."""
    count = sum(finding.severity == "warning" for finding in results.findings)
    warnings = f"{count} warnings" if count > 1 else "warning"
    return f"See the {warnings} among the test's findings." if count else None


def iam_tables(reported: Reported) -> tuple[IamTable, ...]:
    """K_L and K_T where both were measured, else K, else none.

    The results of the first release have one table for all their fits; b0 serves those better.
    """
    if (modifier := reported.modifier) is None:
        return ()
    along, across = _known(modifier.longitudinal), _known(modifier.transversal)
    if along and across:
        return along, across
    table = _known(modifier.table) if reported.fit.modifier else {}
    return (table,) if table else ()


def _known(by_angle: Mapping[str, Estimate] | None) -> IamTable:
    return {
        float(angle): (estimate.value, estimate.u or 0.0)
        for angle, estimate in (by_angle or {}).items()
        if estimate.value is not None and 0 < float(angle) < 90
    }
