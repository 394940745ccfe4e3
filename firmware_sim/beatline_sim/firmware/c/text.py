"""The layout of C text: names, comments, long lines and tables."""

import re
import textwrap
from collections.abc import Container, Iterable, Sequence
from itertools import count

WIDTH = 100
INDENT = "    "

# C's keywords, the names in the file's preamble, and what some compilers define.
_RESERVED = frozenset(
    """asm auto bool case char const default do double enum extern far float goto inline int long
    near register restrict short signed sizeof static struct switch typedef union unsigned void
    volatile linux unix absolute bit_length floor_divide floor_modulo maximum minimum
    shift_left""".split()  # noqa: SIM905
)
# Where a line may break, from the best place to the worst.
_BREAKS = (
    "; ", ", ", " ? ", " : ", " || ", " && ", " = ", " == ", " != ", " <= ", " >= ", " < ", " > ",
    " | ", " & ", " >> ", " + ", " - ", " * ", " ",
)  # fmt: skip
_BREAK = re.compile("|".join(map(re.escape, _BREAKS)) + r"|/\*.*?\*/|[(\[{}\])]")
_SHORTEST_PART = 20  # columns; a break before that gains too little


def identifier(name: str) -> str:
    return f"{name}_" if name in _RESERVED else name


def comment(text: str, indent: str = "") -> list[str]:
    """Paragraphs are parted by an empty line."""
    lines: list[str] = []
    for paragraph in text.replace("*/", "* /").replace("/*", "/ *").split("\n\n"):
        lines += [*textwrap.wrap(" ".join(paragraph.split()), WIDTH - len(indent) - 6), ""]
    marked = [f"{indent} * {line}".rstrip() for line in lines[:-1]]
    if marked:
        marked[0] = f"{indent}/{marked[0].lstrip()}"
        marked[-1] += " */"
    return marked


def remarked(code: str, remark: str, indent: str = "") -> list[str]:
    """A line of code with its comment: beside it if that fits, and else above."""
    beside = comment(remark)
    if len(beside) == 1 and len(line := f"{indent}{code} {beside[0]}") <= WIDTH:
        return [line]
    return [*comment(remark, indent), indent + code]


def folded(line: str) -> list[str]:
    code = line.lstrip()
    indent = margin = line.removesuffix(code)
    lines = []
    if code.startswith(("/*", "*", "#")) and not code.endswith(";"):
        return [line]
    while len(margin + code) > WIDTH and (cut := _best_break(code, WIDTH - len(margin))):
        lines.append(margin + code[:cut].rstrip())
        code, margin = code[cut:].lstrip(), indent + 2 * INDENT
    return [*lines, margin + code]


def _best_break(code: str, room: int) -> int:
    """The last of the best places in the outermost brackets."""
    depth, places = 0, []
    for found in _BREAK.finditer(code):
        depth += (found[0] in "([{") - (found[0] in ")]}")
        if found[0] in _BREAKS and _SHORTEST_PART <= found.start() < room - 1:
            goes_first = found[0][0] == " " and found[0] != " = "
            cut = found.start() if goes_first else found.end()
            places.append((found[0] != " ", -depth, -_BREAKS.index(found[0]), cut))
    return max(places)[-1] if places else 0


def filled(items: Iterable[str], indent: str) -> list[str]:
    """As many on a line as fit."""
    lines = [indent]
    for item in items:
        if len(lines[-1] + item) >= WIDTH:
            lines.append(indent)
        lines[-1] += f"{item}, "
    return [line.rstrip() for line in lines]


def paragraphs(parts: Iterable[Sequence[str]]) -> str:
    return "\n\n".join("\n".join(lines) for lines in parts if lines)


def unique(name: str, taken: Container[str]) -> str:
    return next(each for n in count(1) if (each := name + f"_{n}" * (n > 1)) not in taken)
