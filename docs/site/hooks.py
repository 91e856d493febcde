"""Make a site of the README and docs/, laid out as in the repository so that the same links serve both."""

import inspect
import logging
import re
from pathlib import Path

from mkdocs.structure.files import File, InclusionLevel

import jhmodel

ROOT = Path(__file__).resolve().parents[2]
LINK = re.compile(r"\[([^\]]*)\]\(([^)#:\s]+)(?:#[^)]*)?\)")  # to a file of the repository
REFERENCE = "<!-- reference -->"
log = logging.getLogger("mkdocs.hooks")


def _relative(path):
    return path.resolve().relative_to(ROOT).as_posix()


def _title(page):
    return (ROOT / page).read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")


def on_config(config):
    """The navigation is the README's table. Further pages in a row come after the row's own."""
    rows = [
        line for line in (ROOT / "README.md").read_text(encoding="utf-8").splitlines() if line[:3] == "| ["
    ]
    heads = {LINK.search(row)[2]: LINK.search(row)[1] for row in rows}
    pages = {}
    for row in rows:
        first, *others = (link[2] for link in LINK.finditer(row))
        pages[first] = heads[first]
        pages |= {page: _title(page) for page in others if page not in heads and page.endswith(".md")}
    for page in sorted(set(map(_relative, ROOT.glob("docs/*.md"))) - pages.keys()):
        log.warning(f"{page} is not in the table in README.md. Add: | [{_title(page)}]({page}) | TOPIC | |")
    config.nav = [{"jhmodel": "README.md"}, *({title: page} for page, title in pages.items())]


def on_files(files, config):
    """The pages, and whatever they link to. MkDocs reports a link to a file that is not there."""
    pages = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    waiting, added = list(pages), set()
    while waiting:
        path = waiting.pop().resolve()
        if path in added or not path.is_file() or not path.is_relative_to(ROOT):
            continue
        added.add(path)
        level = InclusionLevel.INCLUDED if path in pages else InclusionLevel.NOT_IN_NAV
        files.append(File(_relative(path), ROOT, config.site_dir, config.use_directory_urls, inclusion=level))
        if path.suffix == ".md":
            waiting += [path.parent / link[2] for link in LINK.finditer(path.read_text(encoding="utf-8"))]


def on_page_markdown(markdown, **_):
    return markdown.replace(REFERENCE, "\n".join(_reference())) if REFERENCE in markdown else markdown


def _reference():
    """Each public name under its public path, from the module that defines it."""
    for module in (jhmodel, jhmodel.tunnel):
        members = {f"{module.__name__}.{name}": getattr(module, name) for name in module.__all__}
        for name, member in sorted(members.items(), key=lambda item: inspect.isclass(item[1])):
            if not inspect.ismodule(member):
                yield f"::: {member.__module__}.{member.__name__}"
                yield f"    options: {{heading: {name}, toc_label: {name}}}\n"
