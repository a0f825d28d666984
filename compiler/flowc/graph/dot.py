"""Writes a picture in Graphviz's DOT language. Users' text appears only in labels, escaped."""

from __future__ import annotations

import html
import re
import textwrap
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass

from flowc.graph.buses import bus_links
from flowc.graph.picture import OVERVIEW, Arrow, Connector, Group, Node, Picture, Shape, SheetBox
from flowc.plant.kind import AMBER, BLUE
from flowc.plant.plant import Unit
from flowc.plant.symbols import INLET, OUTLET

_INK = "#1c2733"
_NOTE = "#55626f"
_LINE = "#66737f"
_CHOSEN = "#14508c"
_FADED = "#cdd3d9"
_FADED_INK = "#8b959f"
_SHEER = "#1c273338"
"""As pale as `_FADED`, but what it crosses shows through."""
_PLAIN = ("#e9edf0", "#aab3bc")
_FONT = "Helvetica,Arial,sans-serif"
_LONGEST_LABEL = 120
_BREAKS = re.compile(r"(?<=[ _])|(?=\[)")
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Highlight:
    """What is in use, by the names in `Plant.network`, where the streams to and from a pool have theirs."""

    units: Collection[str]
    """Those that work. One that streams touch is shown in use where they are."""
    streams: Collection[str]
    label: Callable[[Sequence[str]], str]
    """What to write on an arrow that stands for these streams."""


def printable(text: str) -> str:
    """The text with spaces for the characters that XML forbids."""
    return _NOT_IN_XML.sub(" ", text)


class DotWriter:
    """Writes one picture. With a highlight, what is not in use is faded."""

    def __init__(self, picture: Picture, highlight: Highlight | None = None) -> None:
        self._picture = picture
        self._network = picture.plant.network
        self._highlight = highlight
        self._ids = {node: f"unit{number}" for number, node in enumerate(picture.nodes)}
        self._flowing = {end for arrow in picture.arrows if self._used(arrow) for end in (arrow.tail, arrow.head)}

    def text(self, downwards: bool = False) -> str:
        """The DOT source, which runs from left to right or else downwards."""
        sheets = {node.group[:1] for node in self._ids} if self._picture.sheets else set()
        flow = "rankdir=TB, nodesep=0.3, ranksep=0.26" if downwards else "rankdir=LR, nodesep=0.22, ranksep=0.3"
        lines = [
            "digraph flowsheet {",
            f'  graph [{flow}, pad=0.2, newrank=true, fontname="{_FONT}"]',
            f'  node [shape=box, height=0.42, margin="0.1,0.05", fontsize=12, fontname="{_FONT}"]',
            f'  edge [arrowsize=0.65, fontsize=10, fontname="{_FONT}"]',
            *self._group(sheets.pop() if len(sheets) == 1 else (), self._picture.nodes),
            *(self._arrow(number, arrow) for number, arrow in enumerate(self._picture.arrows)),
            *self._buses(),
            "}",
        ]
        return "\n".join(lines) + "\n"

    def tooltips(self) -> dict[str, str]:
        """The tooltip of each node and arrow, by its `id`."""
        tips = {
            name: f"{node.unit.name}: {node.unit.type}" for node, name in self._ids.items() if isinstance(node, Shape)
        }
        for number, arrow in enumerate(self._picture.arrows):
            lines = (f"{stream.name}: {', '.join(self._network.carried(stream))}" for stream in arrow.streams)
            tips[f"stream{number}"] = "; ".join(lines)
        return tips

    def _group(self, group: Group, nodes: Sequence[Node]) -> Iterator[str]:
        indent = "  " * (len(group) + 1)
        inner: dict[str, list[Node]] = {}
        for node in nodes:
            if node.group == group:
                yield f"{indent}{self._ids[node]} [id={self._ids[node]}, {self._look(node)}]"
            else:
                inner.setdefault(node.group[len(group)], []).append(node)
        # Graphviz stacks sheets from the bottom up.
        for name, members in reversed(inner.items()):
            yield f"{indent}subgraph cluster_{len(group)}_{self._ids[members[0]]} {{"
            yield f"{indent}  graph [labeljust=l, margin=10, {self._frame(name)}]"
            yield from self._group((*group, name), members)
            yield f"{indent}}}"

    def _buses(self) -> Iterator[str]:
        """A node for each utility that a generator or a storage is on, and a dotted line to each unit on it."""
        ids: dict[str, str] = {}
        for link in bus_links(self._picture):
            if link.utility not in ids:
                ids[link.utility] = f"bus{len(ids)}"
                look = f'style="filled,rounded", fillcolor="{AMBER[0]}", color="{AMBER[1]}", fontcolor="{_INK}"'
                yield f"  {ids[link.utility]} [{look}, height=0.3, label=<{_escaped(link.utility, 16)}>]"
            ends = [self._ids[link.shape], ids[link.utility]]
            tail, head = ends if link.feeds else reversed(ends)
            look = f'color="{_SHEER if self._is_idle(link.shape) else AMBER[1]}", style=dotted, penwidth=1.6'
            yield f"  {tail} -> {head} [{look}{', dir=both' if link.feeds and link.draws else ''}]"

    def _frame(self, name: str) -> str:
        if title := self._picture.sheets.get(name):
            look = f'style="rounded,filled", fillcolor="#f4f6f8", color="{_FADED}", fontsize=18'
            return f'{look}, fontcolor="{_NOTE}", label=<<b>{_escaped(title, 60)}</b>>'
        unit = self._network.units[name]
        title = _escaped(f"{_short(name, unit.asset.section)}: {unit.type}", 60)
        dashed = ",dashed" if unit.asset.optional else ""
        look = f'style="rounded,filled{dashed}", fillcolor="#fcfdfe", color="{_FADED_INK}"'
        return f'{look}, fontsize=11, fontcolor="{_NOTE}", label=<{title}>'

    def _look(self, node: Node) -> str:
        idle = self._is_idle(node)
        ink, note = (_FADED_INK, _FADED_INK) if idle else (_INK, _NOTE)

        def outlined(style: str, colours: tuple[str, str], label: str, remark: str = "") -> str:
            fill, line = ("#ffffff", _FADED) if idle else colours
            if remark:
                label += f'<br/><font point-size="9.5" color="{note}">{_escaped(remark, 22)}</font>'
            look = f'style="filled{style}", fillcolor="{fill}", color="{line}", penwidth=1.2'
            return f'{look}, fontcolor="{ink}", label=<{label}>'

        if isinstance(node, SheetBox):
            title = _escaped(self._picture.sheets[node.sheet], 16)
            count = len(node.units)
            look = outlined("", BLUE, f"<b>{title}</b>", f"{count} units" if count > 1 else "1 unit")
            return f"{look}, fontsize=14, width=1.4, height=0.8"
        if isinstance(node, Connector):
            place = _escaped(f"{node.direction} {self._picture.sheets[node.sheet]}", 22)
            return f"{outlined('', _PLAIN, f'<i>{place}</i>', node.name)}, fontsize=10.5, height=0.3"
        unit = node.unit
        if unit.behaviour.is_pool:
            look = outlined(",rounded", _PLAIN, _escaped(self._network.present[unit.inlet][0], 16))
            return f'{look}, width=0, height=0.2, margin="0.07,0.02", fontsize=10'
        name = _short(unit.name, unit.asset.section)
        remark = self._remark(unit)
        style = ",rounded" if unit.behaviour.is_terminal else ""
        if unit.asset.optional:
            style += ",dashed"
        return outlined(style, unit.behaviour.colours, f"<b>{_escaped(name, 14)}</b>", "" if remark == name else remark)

    def _is_idle(self, node: Node) -> bool:
        if self._highlight is None or node in self._flowing:
            return False
        if isinstance(node, SheetBox):
            return not any(unit.name in self._highlight.units for unit in node.units)
        if isinstance(node, Connector) or not node.unit.behaviour.is_portless:
            return True
        return node.unit.name not in self._highlight.units

    def _used(self, arrow: Arrow) -> list[str]:
        return [stream.name for stream in arrow.streams if self._highlight and stream.name in self._highlight.streams]

    def _remark(self, unit: Unit) -> str:
        """A feed or a product of few components names them."""
        if not unit.behaviour.is_terminal:
            return unit.type
        present = self._network.present[(*unit.outlets, unit.inlet)[0]]
        names = list(filter(unit.behaviour.admits, present))
        return ", ".join(names) if 0 < len(names) <= 3 else unit.type

    def _arrow(self, number: int, arrow: Arrow) -> str:
        colour = _LINE
        width = 1.1
        ink = _NOTE
        label = [_escaped(line, 16) for line in _caption(arrow)]
        if highlight := self._highlight:
            used = self._used(arrow)
            colour, width, ink = (_CHOSEN, 1.8, _CHOSEN) if used else (_SHEER, 1.0, _FADED_INK)
            if used and (flow := highlight.label(used)):
                label.append(f"<b>{_escaped(flow)}</b>")
        look = f'id=stream{number}, color="{colour}", penwidth={width}'
        if all(stream.asset.optional for stream in arrow.streams):
            look += ", style=dashed"
        if label:
            text = "<br/>".join(label)
            padded = f'<table border="0" cellspacing="0" cellpadding="3"><tr><td>{text}</td></tr></table>'
            look += f', fontcolor="{ink}", label=<{padded}>'
        if self._runs_back(arrow.tail, arrow.head):
            return f"  {self._ids[arrow.head]} -> {self._ids[arrow.tail]} [{look}, dir=back]"
        return f"  {self._ids[arrow.tail]} -> {self._ids[arrow.head]} [{look}]"

    def _runs_back(self, tail: Node, head: Node) -> bool:
        """Sections are mostly declared in the order of the process, so they are drawn in that order."""
        if not (isinstance(tail, SheetBox) and isinstance(head, SheetBox)):
            return False
        order = list(self._picture.sheets)
        return order.index(tail.sheet) > order.index(head.sheet)


def _caption(arrow: Arrow) -> list[str]:
    """The stream's own name if it was given one, or else those of its ports."""
    stream = arrow.streams[0]
    if stream.pooled or len(arrow.streams) > 1 or arrow.tail.group == (OVERVIEW,):
        return []
    if not stream.name.endswith(f"{stream.source} -> {stream.target}"):
        return [_short(stream.name, stream.asset.section)]
    lines = [] if stream.source.name in (OUTLET, stream.target.unit) else [stream.source.name]
    return lines if stream.target.name == INLET else [*lines, f"to {stream.target.name}"]


def _short(name: str, section: str) -> str:
    return name.removeprefix(f"{section}.") if section else name


def _escaped(text: str, width: int = 24) -> str:
    """For an HTML-like label, in which Graphviz also expands `\\N` and the like."""
    shown = printable(text if len(text) <= _LONGEST_LABEL else f"{text[:_LONGEST_LABEL]}…")
    lines = [""]
    for word in _BREAKS.split(shown):
        if lines[-1] and len(lines[-1] + word.rstrip()) > width:
            lines.append("")
        lines[-1] += word
    lines = [part for line in lines for part in textwrap.wrap(line, 2 * width)] or ["…"]
    return "<br/>".join(html.escape(line).replace("\\", "\\\\").replace("]", "&#93;") for line in lines)
