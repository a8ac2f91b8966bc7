"""A request to the workbench, and the ways to answer it."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeVar
from urllib.parse import quote

from starlette.datastructures import FormData, UploadFile
from starlette.requests import Request
from starlette.responses import HTMLResponse, RedirectResponse, Response

from heliotest.workbench import last_valid
from heliotest.workbench.bench import HOME, LabTest, Workbench
from heliotest.workbench.field_links import FieldLinks
from heliotest.workbench.fields import Field
from heliotest.workbench.jobs import Job
from heliotest_dashboards.blocks import Block, Figure, Notice, Panels, section
from heliotest_dashboards.html.page import chart_data, template
from heliotest_models.errors import InputError
from heliotest_models.version import VERSION

TEMPLATES = Path(__file__).parent / "templates"
STEPS = {
    "files": "Files",
    "columns": "Columns",
    "setup": "Set-up",
    "result": "Result",
    "exclude": "Exclude",
    "design": "Design",
    "campaign": "Campaign",
    "report": "Report",
}
_SIMULATED = Notice("note", "Simulated data", "No real collector was measured.")

Value = TypeVar("Value")


class NotFound(InputError):
    pass


@dataclass
class Visit:
    bench: Workbench
    request: Request
    form: FormData

    @cached_property
    def test(self) -> LabTest:
        name = self.request.path_params["test"]
        if (test := self.bench.tests().get(name)) is None:
            raise NotFound(f'The lab has no test "{name}".')
        last_valid.remember(test)
        return test

    @property
    def posted(self) -> bool:
        return self.request.method == "POST"

    def text(self, name: str) -> str:
        """What was typed into a field."""
        value = self.form.get(name, "")
        return value.replace("\r\n", "\n").strip() if isinstance(value, str) else ""

    def files(self, name: str) -> list[UploadFile]:
        return [f for f in self.form.getlist(name) if isinstance(f, UploadFile) and f.filename]

    def options(self, fields: Iterable[Field]) -> dict[str, Any]:
        """Those of a form that changes nothing, and so sends them in the address."""
        values = {}
        for each in fields:
            try:
                if text := self.request.query_params.get(each.name, "").strip():
                    values[each.name] = each.value(text)
                if text and each.choices and text not in each.choices:
                    raise ValueError("Choose one from the list.")
            except ValueError as error:
                raise InputError(f"{each.title}: {error}") from None
        return values

    def wait(self, job: Job[Value]) -> Value:
        """A page of progress loads its address again, which would lose what a form has sent."""
        return job.result(None) if self.posted else job.result()

    def go(self, url: str, *notices: Notice) -> Response:
        return RedirectResponse(self.bench.with_message(url, *notices), 303)

    def page(
        self,
        name: str,
        blocks: Mapping[str, Sequence[Block | None]] | None = None,
        *,
        status: int = 200,
        flags: Mapping[str, Field] | None = None,
        **values: Any,
    ) -> Response:
        """`blocks` are named lists, in the order in which the template shows them.

        `flags` gives the page's field for each flag of the command line that a message may name.
        """
        test = self.__dict__.get("test")  # a page that refuses an unknown test has none
        linked = FieldLinks(test and test.url, flags or {})
        laid_out = {
            place: section("", *linked.in_block([*map(_unnamed, listed)])).blocks
            for place, listed in (blocks or {}).items()
        }
        step = self.request.scope["path"].split("/")[4] if test else ""
        common = {
            "home": HOME,
            "version": VERSION,
            "lab": self.bench.lab,
            "test": test,
            "steps": STEPS,
            "step": step if step in STEPS else "report",
            "said": self.bench.message(self.request.query_params.get("said", "")),
            "query": self.request.query_params,
            "blocks": laid_out,
            "charts": chart_data([block for listed in laid_out.values() for block in listed]),
            "broken_file": last_valid.broken_file,
            "local": self.local,
            "worded": lambda message: linked(self.local(message)),
            "banners": [_SIMULATED] if test and test.content().get("simulated") else [],
        }
        values = common | values
        html = template(name, TEMPLATES).render(values, banners=linked.in_block(values["banners"]))
        return HTMLResponse(html.encode(errors="replace"), status)

    def local(self, message: object) -> str:
        """A message with its paths as seen from the lab."""
        return str(message).replace(f"{self.bench.lab}{os.sep}", "")


Route = tuple[Literal["GET", "POST"], str, Callable[[Visit], Response]]  # its path is below HOME


def download(content: str | bytes, name: str, kind: str = "application/octet-stream") -> Response:
    """A PDF opens in the browser."""
    how = "inline" if kind == "application/pdf" else "attachment"
    disposition = f"{how}; filename*=utf-8''{quote(name, safe='')}"
    return Response(content, headers={"Content-Disposition": disposition}, media_type=kind)


def _unnamed(block: Block | None) -> Block | None:
    """Without the dashboard's buttons for saving: the report's page offers the figures."""
    return replace(block, name="") if isinstance(block, Figure | Panels) else block
