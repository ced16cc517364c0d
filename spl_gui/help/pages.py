"""The manual's Markdown, as the HTML that Qt can show."""

import html
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markdown_it.token import Token

INDEX = "README.md"
_MARKDOWN = MarkdownIt("commonmark").enable("table")


@dataclass(frozen=True)
class Page:
    path: Path
    text: str

    @classmethod
    def read(cls, path: Path) -> "Page":
        return cls(path, path.read_text("utf-8"))

    @property
    def title(self) -> str:
        heading = re.search(r"^# (.+)", self.text, re.MULTILINE)
        return heading[1].replace("`", "") if heading else self.path.stem

    @property
    def words(self) -> str:
        """What a search looks through: no case, line breaks, code marks or links' addresses."""
        return " ".join(re.sub(r"\]\([^)]*\)|[`\[]", "", self.text).casefold().split())

    def as_html(self, picture: Callable[[str, str], str]) -> str:
        """`picture` gives the markup for an image's address and words."""
        tokens, seen = _MARKDOWN.parse(self.text), Counter[str]()
        for before, token in pairwise(tokens):
            if token.type in ("fence", "code_block"):
                code = html.escape(token.content.rstrip("\n"))
                token.type = "html_block"
                token.content = (
                    f'<table class="code" width="100%"><tr><td><pre>{code}</pre></td></tr></table>'
                )
            for child in token.children or ():
                if child.type == "image":
                    child.type, child.content = "html_inline", picture(str(child.attrs["src"]), child.content)
                    before.attrSet("class", "picture")
            if before.type == "heading_open" and token.children:
                name = _slug(token)
                anchor = f'<a name="{name}-{seen[name]}"></a>' if seen[name] else f'<a name="{name}"></a>'
                token.children.insert(0, Token("html_inline", "", 0, content=anchor))
                seen[name] += 1
        return _MARKDOWN.renderer.render(tokens, _MARKDOWN.options, {})


def _slug(heading: Token) -> str:
    """As GitHub names a heading, so that one link works in both places."""
    words = "".join(child.content for child in heading.children or ())
    return re.sub(r"[^\w\- ]", "", words.lower()).replace(" ", "-")


def pages_in(folder: Path) -> list[Page]:
    """The index, then the pages in the order that it names them, then any others."""
    pages = {path.name: Page.read(path) for path in sorted(folder.glob("*.md"))}
    named = re.findall(r"\]\(([^)#]+)", pages[INDEX].text) if INDEX in pages else []
    return [pages[name] for name in dict.fromkeys([INDEX, *named, *pages]) if name in pages]
