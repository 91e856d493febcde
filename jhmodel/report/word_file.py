"""report.docx: the same report for a consultant to finish in Word, with Word's own styles and tables."""

import io
import re
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import docx
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Mm, Pt, RGBColor

from jhmodel.output import atomic
from jhmodel.report.contents import (
    Block,
    Bullets,
    Cell,
    Listing,
    Notice,
    Paragraph,
    Picture,
    Report,
    Subheading,
    TextTable,
)

_PAGE_MM, _MARGIN_MM = (210, 297), 18
_WIDTH_MM = _PAGE_MM[0] - 2 * _MARGIN_MM
_TALLEST_MM = {False: 108, True: 68}  # a picture, and a small one
_SMALL_PT = 7.5  # of tables' heads and details
_UNBROKEN_ROWS = 16  # a table up to this long stays on one page
_CELL_MARGIN_LETTERS, _NARROWEST_LETTERS, _WIDEST_LETTERS = 4, 9, 22
_INK, _FAINT, _RULE = "1F2933", "5B6773", "D5DAE0"
_BAD, _GOOD, _OPEN = ("A31515", "FCEFEF"), ("17663A", "EDF7F0"), ("8A5A00", "FDF6E5")  # text and ground
_NOTICES = {"exceeded": _BAD, "met": _GOOD, "open": _OPEN}
_STATUSES = {"exceeded": _BAD, "too few data": _OPEN, "adverse": (_BAD[0], ""), "beneficial": ("1565A8", "")}
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_word(report: Report, path: Path) -> None:
    """Users' text goes only into runs of text, so none of it can become a field, a link or markup."""
    document = docx.Document()
    _set_up(document, report)
    _write(document.add_paragraph(style="Subtitle"), "Air-quality assessment")
    _write(document.add_paragraph(style="Title"), report.title)
    _write(document.add_paragraph(style="Subtitle"), report.subtitle)
    for chapter in report.chapters:
        _write(document.add_paragraph(style="Heading 1"), chapter.title)
        for before, block in pairwise([Subheading(chapter.title), *chapter.blocks]):
            _add(document, block, follows_heading=isinstance(before, Subheading))
    with atomic(path) as scratch:
        document.save(str(scratch))


def _element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def _write(
    paragraph: Any, text: str, *, bold: bool | None = None, colour: str = "", size_pt: float = 0
) -> None:
    run = paragraph.add_run(_NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text))
    run.bold = bold
    if colour:
        run.font.color.rgb = RGBColor.from_string(colour)
    if size_pt:
        run.font.size = Pt(size_pt)


def _set_up(document: Any, report: Report) -> None:
    about = document.core_properties
    about.title, about.author, about.comments = _NOT_IN_XML.sub("", report.title)[:255], "jhmodel", ""
    page = document.sections[0]
    page.page_width, page.page_height = map(Mm, _PAGE_MM)
    page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(_MARGIN_MM)
    page.footer_distance = Mm(_MARGIN_MM / 2)
    for name in ("Table Text", "Listing", "Figure"):
        document.styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH).base_style = document.styles["Normal"]
    # Size, and the space before and after, in points.
    sizes = {
        "Normal": (9.5, 4, 4),
        "Title": (20, 0, 2),
        "Subtitle": (9.5, 0, 2),
        "Heading 1": (13, 14, 4),
        "Heading 2": (10.5, 10, 2),
        "Caption": (9, 8, 3),
        "Table Text": (8.5, 1, 1),
        "Listing": (7.5, 4, 4),
        "Figure": (9.5, 8, 0),
        "Footer": (8, 0, 0),
    }
    for name, (size, before, after) in sizes.items():
        style = document.styles[name]
        style.font.size, style.font.italic = Pt(size), False
        style.font.color.rgb = RGBColor.from_string(_FAINT if name in ("Subtitle", "Footer") else _INK)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.line_spacing = Pt(before), Pt(after), 1.0
    document.styles["Normal"].font.name, document.styles["Listing"].font.name = "Calibri", "Consolas"
    footer = page.footer.paragraphs[0]
    footer.alignment = WD_ALIGN_PARAGRAPH.RIGHT
    _write(footer, f"{report.credit}    " if report.credit else "")
    footer._p.append(_element("fldSimple", instr="PAGE"))


def _add(document: Any, block: Block, follows_heading: bool) -> None:
    match block:
        case Paragraph():
            paragraph = document.add_paragraph()
            _add_words(paragraph, block)
            paragraph.paragraph_format.keep_with_next = follows_heading
        case Subheading():
            _write(document.add_paragraph(style="Heading 2"), block.text)
        case Bullets():
            for item in block.items:
                _add_words(document.add_paragraph(style="List Bullet"), item)
        case Notice():
            _add_notice(document.add_paragraph(), block)
        case TextTable():
            _add_table(document, block)
        case Picture():
            _add_picture(document, block)
        case Listing():
            _write(document.add_paragraph(style="Listing"), block.text.replace("\r\n", "\n"))


def _add_words(paragraph: Any, words: Paragraph) -> None:
    if words.lead:
        _write(paragraph, f"{words.lead} ", bold=True)
    _write(paragraph, words.text)


def _add_notice(paragraph: Any, notice: Notice) -> None:
    colour, ground = _NOTICES[notice.kind]
    border = _element("pBdr")
    border.append(_element("left", val="single", sz=24, space=6, color=colour))
    paragraph.paragraph_format.keep_together = True
    paragraph._p.get_or_add_pPr().extend([border, _element("shd", val="clear", fill=ground)])
    _write(paragraph, f"{notice.about}\n")
    _write(paragraph, notice.text, bold=True, colour=colour, size_pt=11)
    if notice.detail:
        _write(paragraph, f"\n{notice.detail}")


def _add_picture(document: Any, picture: Picture) -> None:
    paragraph = document.add_paragraph(style="Figure")
    paragraph.alignment, paragraph.paragraph_format.keep_with_next = WD_ALIGN_PARAGRAPH.CENTER, True
    shape = paragraph.add_run().add_picture(io.BytesIO(picture.png))
    scale = min(Mm(_WIDTH_MM) / shape.width, Mm(_TALLEST_MM[picture.small]) / shape.height)
    shape.width, shape.height = round(scale * shape.width), round(scale * shape.height)
    shape._inline.docPr.set("descr", _NOT_IN_XML.sub("", picture.caption))
    caption = document.add_paragraph(style="Caption")
    caption.alignment, caption.paragraph_format.space_before = WD_ALIGN_PARAGRAPH.CENTER, Pt(0)
    _write(caption, picture.caption, bold=False, colour=_FAINT)


def _add_table(document: Any, table: TextTable) -> None:
    caption = document.add_paragraph(style="Caption")
    caption.paragraph_format.keep_with_next = True
    _write(caption, table.caption)
    rows, flush_left = (table.head, *table.rows), (0, *table.worded)
    laid = document.add_table(len(rows), len(table.head))
    laid.autofit = False
    rules = _element("tblBorders")
    rules.extend(_element(side, val="single", sz=4, color=_RULE) for side in ("bottom", "insideH"))
    laid._tbl.tblPr.find(qn("w:tblLayout")).addprevious(rules)
    shares = [_letters_wanted(column) for column in zip(*rows, strict=True)]
    widths = [Mm(_WIDTH_MM * share / sum(shares)) for share in shares]
    for column, width in zip(laid.columns, widths, strict=True):
        column.width = width
    style = document.styles["Table Text"].style_id  # a style is slow to look up by its name
    for number, (row, texts) in enumerate(zip(laid.rows, rows, strict=True)):
        row._tr.get_or_add_trPr().extend(
            map(_element, ["cantSplit"] if number else ["cantSplit", "tblHeader"])
        )
        holds_next = number == 0 or number < len(table.rows) <= _UNBROKEN_ROWS
        for column, (box, cell) in enumerate(zip(row.cells, texts, strict=True)):
            box.width, paragraph = widths[column], box.paragraphs[0]
            paragraph._p.style, paragraph.paragraph_format.keep_with_next = style, holds_next
            if column not in flush_left:
                paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
            _fill(box, cell, heads=number == 0)


def _letters_wanted(column: Sequence[Cell]) -> float:
    """How wide a column should be: no word is broken, and long texts wrap."""
    texts = [text for cell in column for text in (cell.marked, cell.detail)]
    longest_word = max(len(word) for text in texts for word in text.split(" "))
    longest_entry = max(map(len, texts[2:]))
    return _CELL_MARGIN_LETTERS + min(
        max(longest_word, _NARROWEST_LETTERS, 0.6 * longest_entry), _WIDEST_LETTERS
    )


def _fill(box: Any, cell: Cell, heads: bool) -> None:
    colour, ground = _STATUSES.get(cell.status, ("", ""))
    if cell.marginal and not ground:
        colour, ground = _OPEN
    if ground := "EEF1F4" if heads else ground:
        box._tc.get_or_add_tcPr().append(_element("shd", val="clear", fill=ground))
    bold = heads or cell.status == "exceeded" or None
    _write(box.paragraphs[0], cell.marked, bold=bold, colour=colour, size_pt=_SMALL_PT if heads else 0)
    if cell.detail:
        _write(box.paragraphs[0], f"\n{cell.detail}", colour=_FAINT, size_pt=_SMALL_PT)
