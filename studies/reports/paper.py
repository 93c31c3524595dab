"""The look of a PDF report. Everything given to it is text, never markup."""

import io
from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from reportlab.lib import colors
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.platypus import CondPageBreak, Image, KeepTogether, Paragraph, SimpleDocTemplate, Spacer, Table

from studies.charts.base import FAINT, HEIGHT_IN, INK, WIDTH_IN, Chart, clipped

_MARGIN = 18 * mm
_WIDTH = A4[0] - 2 * _MARGIN - 12
_MUTED = colors.HexColor("#55626f")
_LONGEST_CELL = 1500


@cache
def _styles() -> dict[str, ParagraphStyle]:
    import matplotlib

    # The built-in PDF fonts lack most letters beyond Latin-1; matplotlib brings one that has them.
    fonts = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
    for name, file in (("Text", "DejaVuSans.ttf"), ("Bold", "DejaVuSans-Bold.ttf")):
        pdfmetrics.registerFont(TTFont(name, str(fonts / file)))
    body = ParagraphStyle(
        "body", fontName="Text", fontSize=8.5, leading=12, textColor=colors.HexColor(INK), spaceAfter=4
    )
    cell = ParagraphStyle("cell", body, fontSize=7.3, leading=9.3, spaceAfter=0)
    return {
        "body": body,
        "title": ParagraphStyle("title", body, fontName="Bold", fontSize=17, leading=21, spaceAfter=5),
        "heading": ParagraphStyle(
            "heading", body, fontName="Bold", fontSize=11, leading=14, spaceBefore=12, spaceAfter=5
        ),
        "caption": ParagraphStyle("caption", body, fontName="Bold", spaceBefore=5, spaceAfter=0),
        "answer": ParagraphStyle("answer", body, fontSize=10.5, leading=15, spaceBefore=3, spaceAfter=5),
        "muted": ParagraphStyle("muted", body, textColor=_MUTED),
        "cell": cell,
        "number": ParagraphStyle("number", cell, alignment=2),
        "cell header": ParagraphStyle("cell header", cell, fontName="Bold", fontSize=6.8, textColor=_MUTED),
        "number header": ParagraphStyle(
            "number header", cell, fontName="Bold", fontSize=6.8, textColor=_MUTED, alignment=2
        ),
    }


def _paragraph(text: object, style: str) -> Paragraph:
    printable = "".join(letter if letter.isprintable() else " " for letter in str(text))
    return Paragraph(escape(printable), _styles()[style])


class Paper:
    def __init__(self, title: str, footer: str) -> None:
        self._title, self._footer = title, footer
        self._story: list[Any] = [_paragraph(title, "title")]

    def text(self, text: str, style: str = "body") -> None:
        self._story.append(_paragraph(text, style))

    def heading(self, text: str, room_mm: float = 35) -> None:
        self._story += [CondPageBreak(room_mm * mm), _paragraph(text, "heading")]

    def table(
        self,
        header: Sequence[str] | None,
        rows: Iterable[Sequence[object]],
        widths: Sequence[float],
        numbers: Sequence[int] = (),
    ) -> None:
        """`widths` are relative; `numbers` are the columns to align right."""

        def cells(row: Sequence[object], suffix: str = "") -> list[Paragraph]:
            kinds = ("number" if column in numbers else "cell" for column in range(len(row)))
            return [
                _paragraph(clipped(str(cell), _LONGEST_CELL), kind + suffix)
                for cell, kind in zip(row, kinds, strict=True)
            ]

        data = [*([cells(header, " header")] if header else []), *map(cells, rows)]
        style: list[Any] = [
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("LINEBELOW", (0, 0), (-1, -1), 0.4, colors.HexColor(FAINT)),
        ]
        style += [(f"{side}PADDING", (0, 0), (-1, -1), 2.5) for side in ("TOP", "BOTTOM", "LEFT", "RIGHT")]
        style += [("VALIGN", (0, 0), (-1, 0), "BOTTOM"), ("LINEBELOW", (0, 0), (-1, 0), 0.6, _MUTED)] * bool(header)
        if data:
            columns = [_WIDTH * width / sum(widths) for width in widths]
            self._story += [Table(data, columns, repeatRows=int(bool(header)), style=style), Spacer(0, 5)]

    def charts(self, charts: Iterable[Chart]) -> None:
        width = 0.74 * _WIDTH
        for chart in charts:
            image = Image(io.BytesIO(chart.image("png")), width, width * HEIGHT_IN / WIDTH_IN)
            caption = [_paragraph(chart.caption, "muted")] * bool(chart.caption)
            self._story.append(KeepTogether([_paragraph(chart.title, "caption"), *caption, image]))

    def as_pdf(self) -> bytes:
        def footer(canvas: Any, document: Any) -> None:
            canvas.setFont("Text", 6.2)
            canvas.setFillColor(_MUTED)
            canvas.drawString(_MARGIN + 6, 11 * mm, self._footer)
            canvas.drawRightString(A4[0] - _MARGIN - 6, 11 * mm, f"Page {document.page}")

        content = io.BytesIO()
        margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), _MARGIN)
        document = SimpleDocTemplate(content, pagesize=A4, title=self._title, author="Gridledger", **margins)
        document.build(self._story, onFirstPage=footer, onLaterPages=footer)
        return content.getvalue()
