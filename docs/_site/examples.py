"""Executes every example as its page is read, and shows what it prints and draws below it.

A block that is marked ``python`` is executed. One that is marked ``py`` is only shown.
"""

import os
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform

from _site.running import Session


def figure_path(env: BuildEnvironment, page: str, number: int) -> Path:
    """Where a figure is kept between builds. The figures of a page are numbered from 1."""
    return Path(env.doctreedir, "figures", f"{page.replace('/', '-')}-{number}.png")


def image(env: BuildEnvironment, path: Path, description: str) -> nodes.image:
    """Sphinx reads an address that starts with a slash as relative to the folder of the sources."""
    return nodes.image(uri="/" + Path(os.path.relpath(path, env.srcdir)).as_posix(), alt=description)


def _is_example(node: nodes.Node) -> bool:
    return isinstance(node, nodes.doctest_block) or (
        isinstance(node, nodes.literal_block) and node.get("language") == "python"
    )


class Execute(SphinxTransform):
    default_priority = 400  # before Sphinx collects the page's images

    def apply(self, **kwargs: Any) -> None:
        page = self.env.current_document.docname
        session, count = Session(page), 0
        for block in [*self.document.findall(_is_example)]:
            run = session.run_doctest if isinstance(block, nodes.doctest_block) else session.run
            text, figures = run(block.astext())
            shown: list[nodes.Element] = []
            if text:
                shown.append(nodes.literal_block(text, text, language="none", classes=["output"]))
            for figure in figures:
                count += 1
                path = figure_path(self.env, page, count)
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(figure)
                shown.append(nodes.container("", image(self.env, path, "The plot that the example above draws")))
            after = block.parent.index(block) + 1
            block.parent[after:after] = shown


def setup(app: Sphinx) -> None:
    app.add_transform(Execute)
