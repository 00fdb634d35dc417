"""Show the textbook module's real source in a notebook. It is read when the cell runs, so it cannot drift."""

from __future__ import annotations

import html
import inspect
import re
from collections.abc import Callable, Sequence
from typing import Any

from IPython.display import display

from .page import Page

LINE_MARK = re.compile(r"# line (\d+):")  # ties a line of code to a line of the paper's pseudocode
PROSE = re.compile(r'(?s)\n +""".*?"""|  # [^\n]*')  # a docstring or a comment
EXAMPLES = re.compile(r'(?s)\n +Examples\n +-+\n.*?( +""")')  # that section, and the quotes that close it
CELL_STYLE = "text-align: left; vertical-align: top; padding: 3px 8px"
CODE_STYLE = "margin: 0; padding: 0; border: none; background: none; font-size: 12px; white-space: pre-wrap"


def source(*definitions: Any) -> None:
    """Show functions or classes, without the examples in their docstrings."""
    code = "\n\n".join(inspect.getsource(definition) for definition in definitions)
    code = EXAMPLES.sub(r"\1", code)
    Page.say(f"```python\n{code}```")


def parts_by_line(function: Callable[..., Any]) -> dict[int, str]:
    """Cut a function's source before each comment "# line N:". What precedes the first belongs to line 1."""
    parts = {1: ""}
    number = 1
    for line in inspect.getsource(function).splitlines(keepends=True):
        mark = LINE_MARK.search(line)
        if mark:
            number = int(mark[1])
        parts[number] = parts.get(number, "") + line
    return parts


def beside(pseudocode: Sequence[str], function: Callable[..., Any]) -> None:
    """Show each line of pseudocode beside its part of a function. Fail if either has a line that the other lacks."""
    parts = parts_by_line(function)
    if list(parts) != list(range(1, len(pseudocode) + 1)):
        raise ValueError(f"the pseudocode has {len(pseudocode)} lines, and the code marks {list(parts)}")
    rows = _html_row("th", "The paper", function.__qualname__)
    plain = ""
    for number, step in enumerate(pseudocode, 1):
        code = PROSE.sub("", parts[number]).rstrip()  # The pseudocode explains it.
        left = f"<pre style='{CODE_STYLE}; white-space: pre'>{number}  {html.escape(step)}</pre>"
        right = f"<pre style='{CODE_STYLE}'>{html.escape(code)}</pre>"
        rows += _html_row("td", left, right)
        plain += f"## {number}  {step}\n{code}\n"
    table = f"<table style='table-layout: auto'>{rows}</table>"
    display({"text/html": table, "text/plain": plain}, raw=True)


def _html_row(tag: str, *contents: str) -> str:
    cells = "".join(f"<{tag} style='{CELL_STYLE}'>{content}</{tag}>" for content in contents)
    return f"<tr>{cells}</tr>"
