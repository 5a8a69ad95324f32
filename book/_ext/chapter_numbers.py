"""Number each chapter by its file name: 03_arch is chapter 3, whatever precedes it.

Sphinx counts chapters in order, but answer checks go by number, so those must not move.
"""

import re

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment


def renumber(app: Sphinx, env: BuildEnvironment) -> list[str]:
    chapters = {
        name: int(prefix[1])
        for name in env.toc_secnumbers
        if (prefix := re.search(r"/(\d+)_", name))
    }
    for name, chapter in chapters.items():
        for numbers in (
            env.toc_secnumbers[name],
            *env.toc_fignumbers.get(name, {}).values(),
        ):
            numbers.update(
                {key: (chapter, *old[1:]) for key, old in numbers.items() if old}
            )
        for node in (env.titles[name], *env.tocs[name].findall(nodes.reference)):
            if node.get("secnumber"):
                node["secnumber"] = [chapter, *node["secnumber"][1:]]
    return list(chapters)


def setup(app: Sphinx) -> dict[str, bool]:
    # The priority puts this after Sphinx's own numbering.
    app.connect("env-get-updated", renumber, priority=900)
    return {"parallel_read_safe": True}
