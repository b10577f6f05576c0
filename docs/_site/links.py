"""Links the names in a Markdown page, such as `mcx.expect` or `Trace`, to the reference."""

import re
from collections import Counter
from functools import cache
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.transforms import SphinxTransform

from _site.reference import public_names


@cache
def _targets() -> dict[str, str]:
    """The name in the reference for each way to write it. A bare word must be a class that no other is named like."""
    targets = dict(public_names())
    targets |= {name.removeprefix("mcx."): home for name, home in targets.items() if name.count(".") == 2}
    classes = {home: home.rpartition(".")[2] for home in targets.values() if re.search(r"\.[A-Z]\w*$", home)}
    uses = Counter(classes.values())
    return targets | {word: home for home, word in classes.items() if uses[word] == 1}


class Link(SphinxTransform):
    default_priority = 400

    def apply(self, **kwargs: Any) -> None:
        if self.env.doc2path(self.env.current_document.docname).suffix != ".md":
            return
        for code in [*self.document.findall(nodes.literal)]:
            target = _targets().get(code.astext().partition("(")[0])
            if target and not isinstance(code.parent, nodes.title | nodes.inline | nodes.reference):
                link = addnodes.pending_xref(refdomain="py", reftype="obj", reftarget=target, refwarn=True)
                code.replace_self(link)
                link += code


def _link_to_included_files(app: Sphinx, page: str, source: list[str]) -> None:
    """A checkout has these two at its top, and the site includes each in a page."""
    source[0] = source[0].replace("](../CHANGELOG.md", "](changelog.md").replace("](../README.md", "](index.md")


def setup(app: Sphinx) -> None:
    app.add_transform(Link)
    app.connect("source-read", _link_to_included_files)
