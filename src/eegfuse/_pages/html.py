"""The blocks that pages are made of. The template escapes every name that comes from data."""

import base64
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from eegfuse._io import WORKFLOW_DIR

from .terms import hint, terms_in


@dataclass(frozen=True)
class Cell:
    text: str
    kind: str = "text"  # or link, badge, flagged
    target: str = ""  # a link's address, or a badge's tone


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Notice:
    lead: str
    text: str
    tone: str = ""  # or good, bad


@dataclass(frozen=True)
class Picture:
    """One with a name is an SVG image, and is also saved under figures/ with its numbers."""

    image: bytes
    width: int
    height: int
    alt: str
    caption: str
    name: str = ""
    numbers: Mapping[str, Any] = field(default_factory=dict)  # data frames, by their files' names

    @property
    def address(self) -> str:
        kind = "svg+xml" if self.name else "png"
        return f"data:image/{kind};base64,{base64.b64encode(self.image).decode()}"


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]


@dataclass(frozen=True)
class Card:
    anchor: str
    title: str
    badges: Sequence[Cell]
    facts: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Folded:
    title: str
    blocks: Sequence["Block"]


@dataclass(frozen=True)
class Movie:
    data: Mapping[str, Any]


@dataclass(frozen=True)
class Viewer:
    data: Mapping[str, Any]
    anatomy: Mapping[str, Any]  # stands once in the page, however many viewers share it


@dataclass(frozen=True)
class Terms:
    meanings: Mapping[str, str]


@dataclass(frozen=True)
class Listing:
    items: Sequence[str]


Block = str | Heading | Notice | Picture | Table | Card | Folded | Movie | Viewer | Terms | Listing


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)
    explains: bool = True  # its terms, where they first appear


def is_missing(value: Any) -> bool:
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def text_of(value: Any) -> str:
    """Three significant digits, whole numbers in full, and a dash for what is missing."""
    if is_missing(value):
        return "–"
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, int | float | np.number):
        return (f"{value:.0f}" if 100 <= abs(float(value)) < 1e9 else f"{value + 0:.3g}").replace(
            "-", "−"
        )
    return str(value)


def p_text(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def table(headings: Iterable[str], rows: Iterable[Iterable[Any]]) -> Table:
    cells = [[v if isinstance(v, Cell) else Cell(text_of(v)) for v in row] for row in rows]
    return Table(list(headings), cells)


def frame_table(frame: Any, headings: Mapping[str, str]) -> Table:
    """The columns of a data frame that ``headings`` names and that hold anything."""
    shown = [name for name in headings if name in frame and frame[name].notna().any()]
    return table((headings[name] for name in shown), frame[shown].itertuples(index=False))


def notices(notes: Iterable[str]) -> list[Block]:
    return [Notice("", note) for note in dict.fromkeys(notes)]


def section_by_folder(
    title: str, guide: str, folders: Mapping[str, Path], blocks_of: Callable[[Path], list[Block]]
) -> Section:
    """Each folder's blocks under its name."""
    blocks: list[Block] = [guide]
    for name, folder in folders.items():
        blocks += [Heading(name), *blocks_of(folder)]
    return Section(title, blocks)


def walk(blocks: Iterable[Block]) -> Iterator[Block]:
    """Every block, also those inside others."""
    for block in blocks:
        yield block
        if isinstance(block, Card | Folded):
            yield from walk(block.blocks)


def _words(block: Block) -> str:
    match block:
        case str():
            return block
        case Notice():
            return f"{block.lead} {block.text}"
        case Picture():
            return f"{block.alt} {block.caption}"
        case Table():
            return " ".join([*block.headings, *(cell.text for row in block.rows for cell in row)])
        case Card():
            return " ".join([block.facts, *(badge.text for badge in block.badges)])
    return ""


def _explained(blocks: Iterable[Block], known: set[str]) -> list[Block]:
    """The blocks, each followed by the meanings of the terms that it is the first to use."""
    explained: list[Block] = []
    for block in blocks:
        new = {term: text for term, text in terms_in(_words(block)).items() if term not in known}
        known.update(new)
        if isinstance(block, Card | Folded):
            # A reader may never open what is folded, so its terms do not count as explained.
            is_open = isinstance(block, Card)
            block = replace(block, blocks=_explained(block.blocks, known if is_open else {*known}))
        explained += [block, Terms(new)] if new else [block]
    return explained


@cache
def page_template() -> jinja2.Template:
    loader = jinja2.FileSystemLoader(WORKFLOW_DIR / "workflow/report")
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    environment.filters["hint"] = hint
    return environment.get_template("page.html")


def render(
    title: str, subtitle: str, sections: Iterable[Section], home: str = "", saved: bool = False
) -> str:
    """A page; sections without content are left out. ``saved`` figures link to their files."""
    known: set[str] = set()
    filled = [
        Section(
            section.title, _explained(section.blocks, known) if section.explains else section.blocks
        )
        for section in sections
        if section.blocks
    ]
    anatomies: list[Mapping[str, Any]] = []
    for block in walk(block for section in filled for block in section.blocks):
        if isinstance(block, Viewer) and block.anatomy not in anatomies:
            anatomies.append(block.anatomy)
    return page_template().render(
        title=title, subtitle=subtitle, sections=filled, home=home, saved=saved, anatomies=anatomies
    )
