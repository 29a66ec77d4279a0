"""The counts as an SVG picture: a panel for each border, with forward above the axis and backward below it."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from html import escape

from mclc.core.detections import UNKNOWN
from mclc.counting.counts import Count

WIDTH, PANEL, LEFT, LEGEND = 900, 260, 60, 30
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#cc79a7", "#d55e00", "#0072b2", "#d6c800")  # as in the report


def plot(counts: Sequence[Count]) -> str:
    """Each bar is one interval of one source, stacked by class."""
    names = sorted({row.class_name for row in counts})
    colours = {name: "#8b949e" if name == UNKNOWN else COLOURS[at % len(COLOURS)] for at, name in enumerate(names)}
    panels = defaultdict(list)
    for row in counts:
        panels[row.line].append(row)
    parts, x = [], LEFT
    for name, colour in colours.items():
        parts += [f'<rect x="{x}" y="8" width="12" height="12" fill="{colour}"/>', _text(x + 16, 19, name)]
        x += 36 + 8 * len(name)
    for place, rows in enumerate(panels.values()):
        parts += [f'<g transform="translate(0 {LEGEND + place * PANEL})">', *_panel(rows, colours), "</g>"]
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {LEGEND + len(panels) * PANEL}" '
        f'font-family="sans-serif" font-size="13">'
        f'<rect width="100%" height="100%" fill="#fff"/>{"".join(parts)}</svg>\n'
    )


def _panel(rows: list[Count], colours: dict[str, str]) -> Iterator[str]:
    bars = {key: place for place, key in enumerate(dict.fromkeys((row.source, row.start, row.clock) for row in rows))}
    totals: Counter[tuple[int, int]] = Counter()
    for row in rows:
        totals.update(
            {
                (bars[row.source, row.start, row.clock], 1): row.forward,
                (bars[row.source, row.start, row.clock], -1): row.backward,
            }
        )
    highest, lowest = (max(total for (_, own), total in totals.items() if own == sign) for sign in (1, -1))
    across, up = (WIDTH - LEFT - 10) / len(bars), (PANEL - 70) / max(highest + lowest, 1)
    axis, stacked = 32 + up * highest, Counter[tuple[int, int]]()
    forward, backward = sum(row.forward for row in rows), sum(row.backward for row in rows)
    yield _text(LEFT, 20, f"{rows[0].line}: {forward} forward (up), {backward} backward (down)")
    for row in rows:
        bar = bars[row.source, row.start, row.clock]
        for sign, passed in ((1, row.forward), (-1, row.backward)):
            top = axis - up * (stacked[bar, 1] + passed) if sign > 0 else axis + up * stacked[bar, -1]
            stacked[bar, sign] += passed
            size = f'width="{0.9 * across:.2f}" height="{up * passed:.1f}" fill="{colours[row.class_name]}"'
            yield f'<rect x="{LEFT + bar * across:.2f}" y="{top:.1f}" {size}/>' if passed else ""
    yield f'<path d="M{LEFT} {axis:.1f}H{WIDTH - 10}" stroke="#57606a"/>'
    yield from (_text(8, axis - up * level + 4, str(abs(level))) for level in {highest, 0, -lowest})
    has_one_source = len({row.source for row in rows}) == 1
    for (source, start, clock), bar in list(bars.items())[:: int(150 // across) + 1]:
        time = (
            f"{clock:%Y-%m-%d %H:%M:%S}"
            if clock
            else f"{start // 3600:.0f}:{start % 3600 // 60:02.0f}:{start % 60:02.0f}"
        )
        yield _text(LEFT + bar * across, PANEL - 20, time if has_one_source or clock or start else source[-20:])


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" fill="#1c2128">{escape("".join(filter(str.isprintable, text)))}</text>'
