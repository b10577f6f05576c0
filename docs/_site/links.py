"""Links names such as `mcx.expect` or `Trace` to the reference, from the Markdown pages and from docstrings."""

import re
from collections import defaultdict
from functools import cache
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.transforms import SphinxTransform

from _site.reference import public_names


@cache
def _targets() -> dict[str, str]:
    """The reference's name for each spelling: in full, without "mcx.", or from its class on if that is unique."""
    full = dict(public_names())
    meanings = defaultdict[str, set[str]](set)
    for name, home in full.items():
        if from_class := re.search(r"\.([A-Z].*)", name):
            meanings[from_class[1]].add(home)
    short = {name.removeprefix("mcx."): home for name, home in full.items() if name.count(".") >= 2}
    return full | short | {name: homes.pop() for name, homes in meanings.items() if len(homes) == 1}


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


def _link_to_another_name(
    app: Sphinx, env: BuildEnvironment, link: addnodes.pending_xref, text: nodes.Element
) -> nodes.reference | None:
    """Resolve a name in a docstring that is documented in another module, or in the class that it is inherited from."""
    name, module, kind = link["reftarget"], link.get("py:module"), link.get("py:class")
    home = next(filter(None, map(_targets().get, [f"{module}.{kind}.{name}", f"{module}.{name}", name])), None)
    if not home or link["refdomain"] != "py":
        return None
    return env.domains.python_domain.resolve_xref(env, link["refdoc"], app.builder, "obj", home, link, text)


def _link_to_included_files(app: Sphinx, page: str, source: list[str]) -> None:
    """A checkout has these two at its top, and the site includes each in a page."""
    source[0] = source[0].replace("](../CHANGELOG.md", "](changelog.md").replace("](../README.md", "](index.md")


def setup(app: Sphinx) -> None:
    app.add_transform(Link)
    app.connect("missing-reference", _link_to_another_name)
    app.connect("source-read", _link_to_included_files)
