"""report.html: one file that needs no network and no scripts, for the screen and for A4."""

import base64
from pathlib import Path

import jinja2

from jhmodel.output import write_text
from jhmodel.report.contents import Report


def write_page(report: Report, path: Path) -> None:
    """Every text is escaped, and every picture is inside the page."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("jhmodel.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {
        "kind": lambda block: type(block).__name__,
        "address": lambda png: f"data:image/png;base64,{base64.b64encode(png).decode()}",
    }
    write_text(templates.get_template("report.html").render(report=report), path)
