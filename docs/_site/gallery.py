"""Turns the list of the gallery's pages into cards, each with the first plot of its page."""

from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform

from _site.examples import figure_path, image

INDEX = "gallery/index"


class Cards(SphinxTransform):
    default_priority = 400  # before Sphinx collects the page's images

    def apply(self, **kwargs: Any) -> None:
        if self.env.current_document.docname != INDEX:
            return
        for cards in self.document.findall(nodes.bullet_list):
            cards["classes"].append("cards")
            for card in cards.findall(nodes.list_item):
                link = next(card.findall(addnodes.pending_xref))
                card.insert(0, image(self.env, figure_path(self.env, link["reftarget"], 1), ""))


def _read_the_index_last(app: Sphinx, env: BuildEnvironment, pages: list[str]) -> None:
    """Its pictures exist only once the other pages have been executed."""
    pages.sort(key=lambda page: page == INDEX)


def setup(app: Sphinx) -> None:
    app.add_transform(Cards)
    app.connect("env-before-read-docs", _read_the_index_last)
