"""MkDocs hooks, which make a site of the pages as they are written for GitHub.

The site has the repository's layout, with the README at its root, so the same links serve.
"""

import json
import logging
import os
import re
from pathlib import Path

from mkdocs.structure.files import File, Files, InclusionLevel

log = logging.getLogger("mkdocs.hooks")

REFERENCE = "docs/reference/index.md"
# The offline plug-in fetches a script from the network, unless one has "iframe-worker" in its name.
WORKER = "assets/iframe-worker.js"


def on_config(config):
    root = _root(config)
    manual = _contents(root, "README.md")
    config.nav = [
        {"Home": "README.md"},
        {"Manual": [{title: page} for page, title in manual.items() if "/reference/" not in page]},
        {"Reference": [REFERENCE, *_contents(root, REFERENCE)]},
    ]
    config.extra["polyfills"] = [WORKER]


def on_files(files, config):
    root = _root(config)
    found = [file for file in files if file.src_dir != config.docs_dir]  # the theme's
    paths = {"README.md"} | {
        f"docs/{file.src_uri}"
        for file in files
        if file.src_dir == config.docs_dir and file.inclusion.is_included()
    }
    folders = set()
    for page in [path for path in paths if path.endswith(".md")]:
        text = (root / page).read_text(encoding="utf-8")
        # A page may link to a file outside docs/, such as the licence.
        paths |= {path for _, path in _links(text, page) if (root / path).is_file()}
        folders |= {path for _, path in _links(text, page) if (root / path).is_dir()}
        for image in re.findall(r'<img src="([^":]+)"', text):  # MkDocs does not check HTML
            if not (root / page).parent.joinpath(image).is_file():
                log.warning(f"{page} shows the image {image}, which does not exist.")
    found += [_listing(config, each, paths) for each in folders if f"{each}/index.md" not in paths]
    return Files(found + [File(path, str(root), config.site_dir, False) for path in sorted(paths)])


def on_page_markdown(markdown, page, **_):
    def to_listing(link):
        is_folder = (Path(page.file.abs_src_path or "").parent / link[1]).is_dir()
        return f"]({link[1].rstrip('/')}/index.md)" if is_folder else link[0]

    def in_row(row):
        # In a table's code, GitHub needs a backslash before a bar, and MkDocs would show it.
        return re.sub("`[^`]*`", lambda code: code[0].replace(r"\|", "|"), row[0])

    markdown = re.sub(r"\]\(([^)#:]+)\)", to_listing, markdown)
    return re.sub(r"^\|.*", in_row, markdown, flags=re.MULTILINE)


def on_post_build(config):
    """A page on the disk may not start the search's worker from a file, but may from a text."""
    site = Path(config.site_dir)
    [search] = site.glob("assets/javascripts/workers/search.*.js")
    code = json.dumps(search.read_text(encoding="utf-8"))
    (site / WORKER).write_text(
        'if (location.protocol === "file:") window.Worker = class extends Worker {\n'
        f"  constructor() {{ super(URL.createObjectURL(new Blob([{code}]))); }}\n"
        "};\n",
        encoding="utf-8",
    )


def _root(config):
    return Path(config.docs_dir).parent


def _listing(config, folder, paths):
    """A page of a folder's files, as GitHub shows for a link to the folder."""
    names = sorted(p.removeprefix(f"{folder}/") for p in paths if p.startswith(f"{folder}/"))
    content = "\n".join([f"# {folder}\n", *(f"- [`{name}`]({name})" for name in names)])
    hidden = InclusionLevel.NOT_IN_NAV
    return File.generated(config, f"{folder}/index.md", content=content, inclusion=hidden)


def _links(text, page):
    """The text of each link within the repository, and its target's path from the root."""
    for title, target in re.findall(r"\[([^\]]*)\]\(([^)#:]+)(?:#[^)]*)?\)", text):
        path = Path(os.path.normpath(Path(page).parent / target))
        if not path.is_absolute() and ".." not in path.parts:
            yield title, path.as_posix()


def _contents(root, page):
    """The titles, by path, of the pages that are listed in the section with the table of pages."""
    sections = re.split(r"^## ", (root / page).read_text(encoding="utf-8"), flags=re.MULTILINE)
    listing = max(sections, key=lambda text: len(re.findall(r"^\|.*\.md\)", text, re.MULTILINE)))
    titles = {}
    for title, path in _links(listing, page):
        if path.endswith(".md") and Path(path).is_relative_to(Path(page).parent):
            title = " ".join(title.split())
            titles.setdefault(path, title[:1].upper() + title[1:])
    return titles
