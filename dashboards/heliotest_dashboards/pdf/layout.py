"""Blocks as plain data for the Typst templates, which never read any of it as markup."""

import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import typst

from heliotest_dashboards import blocks as kinds
from heliotest_dashboards.blocks import Block, Cell, Figure, Panels, Table, as_text, in_rows
from heliotest_dashboards.pdf.charts import Spec, blank_svg, chart_svg, print_spec
from heliotest_dashboards.pdf.images import typst_folder
from heliotest_dashboards.pdf.table_widths import fit_table, has_one_line_a_row
from heliotest_dashboards.pdf.typeface import Typeface
from heliotest_dashboards.theme import PRINT_FONT

PAGE_WIDTH = 493  # pt: A4 less the template's margins
GUTTER = 16  # pt
_TEMPLATES = Path(__file__).parent / "templates"

Data = dict[str, Any]


class Layout:
    """Turns blocks into data. Each chart is drawn, last of all, at the width that it will have."""

    def __init__(self, typeface: Typeface) -> None:
        self._typeface = typeface
        self._images: dict[str, bytes] = {}  # by the name of their file
        self._charts: list[Spec] = []

    def image(self, photo: kinds.Photo) -> str:
        """The name of its file."""
        name = f"image-{len(self._images)}.{photo.format}"
        self._images[name] = photo.content
        return name

    def _chart(self, figure: Figure, width: float) -> str:
        """The name of its file. The summary's charts come again further on, and are drawn once."""
        spec = print_spec(figure, width)
        if spec not in self._charts:
            self._charts.append(spec)
        return f"chart-{self._charts.index(spec)}.svg"

    def rows(
        self, blocks: Sequence[Block], width: float = PAGE_WIDTH, columns: int = 2
    ) -> list[Data]:
        rows = []
        for row in in_rows(blocks, columns):
            across = 1 if row[0].wide else columns
            each = (width - GUTTER * (across - 1)) / across
            rows.append({"columns": across, "blocks": [self._block(block, each) for block in row]})
        return rows

    def sections(self, sections: Sequence[kinds.Section]) -> list[Data]:
        return [{"title": s.title, "rows": self.rows(s.blocks)} for s in sections if s.blocks]

    def pdf(self, template: str, data: Data) -> bytes:
        """`template`.typ reads the data from `template`.json."""
        page = {"font": PRINT_FONT, "width": PAGE_WIDTH, "gutter": GUTTER}
        files = {
            "main.typ": (_TEMPLATES / f"{template}.typ").read_bytes(),
            "blocks.typ": (_TEMPLATES / "blocks.typ").read_bytes(),
            f"{template}.json": json.dumps(page | data).encode(),
        }
        charts = {f"chart-{number}.svg": spec for number, spec in enumerate(self._charts)}
        files |= {name: blank_svg(spec).encode() for name, spec in charts.items()}
        with self._typeface.fonts() as fonts, typst_folder(files | self._images) as folder:
            compiler = typst.Compiler(folder / "main.typ", folder, fonts, ignore_system_fonts=True)
            # While Vega draws, a query has Typst set the text around blank charts. Typst keeps
            # what it has set, so little but the charts is left to do afterwards.
            with ThreadPoolExecutor(1) as pool:
                pool.submit(compiler.query, "metadata")
                drawn = {name: chart_svg(spec, self._typeface) for name, spec in charts.items()}
            for name, svg in drawn.items():
                (folder / name).write_bytes(svg.encode())
            return typst.compile(
                folder / "main.typ", root=folder, font_paths=fonts, ignore_system_fonts=True
            )

    def text(self, cell: Cell) -> Data | str:
        text = as_text(cell)
        if text.style == "plain":
            return self._typeface.printable(text.content)
        runs = [(script, self._typeface.printable(run)) for script, run in text.runs]
        return {"style": text.style, "runs": runs}

    def notice(self, notice: kinds.Notice) -> Data:
        return {"tone": notice.tone, "label": notice.label, "text": self.text(notice.text)}

    def _block(self, block: Block, width: float) -> Data:
        match block:
            case kinds.Paragraph():
                data: Data = {"text": self.text(block.text)}
            case kinds.Equation():
                data = {"lines": self._texts(block.lines), "note": self.text(block.note)}
            case kinds.Cards():
                data = {"cards": [self._card(card) for card in block.cards], "small": block.small}
            case kinds.Notices():
                data = {"notices": [self.notice(notice) for notice in block.notices]}
            case kinds.Table():
                data = self._table(block, width)
            case kinds.Figure():
                data = self._captions(block) | {"file": self._chart(block, width)}
            case kinds.Photo():
                data = {"file": self.image(block), "caption": self.text(block.caption)}
            case kinds.Panels():
                rows = self.rows(block.figures, width, block.columns)
                data = self._captions(block) | {"rows": rows}
            case kinds.Stack():
                data = {"blocks": [self._block(inner, width) for inner in block.blocks]}
        return {"kind": type(block).__name__.lower(), **data}

    def _texts(self, cells: Sequence[Cell]) -> list[Data | str]:
        return [self.text(cell) for cell in cells]

    def _card(self, card: kinds.Card) -> Data:
        return vars(card) | {"label": self.text(card.label), "note": self.text(card.note)}

    def _captions(self, block: Figure | Panels) -> Data:
        keys = [vars(key) for key in block.keys]
        return {"title": self.text(block.title), "caption": self.text(block.caption), "keys": keys}

    def _table(self, table: Table, width: float) -> Data:
        size, widths = fit_table(table, width, self._typeface)
        return {
            "title": self.text(table.title),
            "header": self._texts(table.header),
            "rows": [self._texts(row) for row in table.rows],
            "note": self.text(table.note),
            "numeric": table.numeric,
            "widths": widths,
            "size": size,
            "one_line_a_row": has_one_line_a_row(table, self._typeface),
        }
