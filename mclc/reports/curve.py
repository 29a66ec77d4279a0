"""The Pd-Fa curve as an SVG picture."""

import math
from collections.abc import Mapping

from mclc.metrics.counting import Counts

WIDTH, HEIGHT = 640, 340
LEFT, RIGHT, TOP, BOTTOM = 72, 24, 20, 48


def curve_picture(by_threshold: Mapping[float, Counts], chosen: float) -> str:
    """Fa runs along a logarithmic axis, whose first step holds 0. The point at `chosen` stands out."""
    points = {cut: (1e6 * counts.figures()["fa"], 100 * counts.figures()["pd"]) for cut, counts in by_threshold.items()}
    decades = max(math.ceil(math.log10(1 + max(fa for fa, _ in points.values()))), 1)
    lowest = min(10 * math.floor(min(pd for _, pd in points.values()) / 10), 90)

    def across(fa: float) -> float:
        return LEFT + (WIDTH - LEFT - RIGHT) * math.log10(1 + fa) / math.log10(1 + 10**decades)

    def down(pd: float) -> float:
        return TOP + (HEIGHT - TOP - BOTTOM) * (100 - pd) / (100 - lowest)

    parts = []
    for fa in (0, *(10**power for power in range(1, decades + 1))):
        parts.append(f'<path class="grid" d="M{across(fa):.1f} {TOP}V{HEIGHT - BOTTOM}"/>')
        parts.append(_text(across(fa), HEIGHT - BOTTOM + 16, f"{fa:,}"))
    for pd in range(lowest, 101, 5 if lowest >= 70 else 10):
        parts.append(f'<path class="grid" d="M{LEFT} {down(pd):.1f}H{WIDTH - RIGHT}"/>')
        parts.append(_text(LEFT - 20, down(pd) + 4, f"{pd} %"))
    places = {cut: (across(fa), down(pd)) for cut, (fa, pd) in points.items()}
    parts.append(f'<polyline class="line" points="{" ".join(f"{x:.1f},{y:.1f}" for x, y in places.values())}"/>')
    labelled: list[tuple[float, float]] = []
    for cut in sorted(places, key=lambda cut: cut != chosen):
        x, y = places[cut]
        kind, radius = ("chosen", 6) if cut == chosen else ("point", 3)
        parts.append(f'<circle class="{kind}" cx="{x:.1f}" cy="{y:.1f}" r="{radius}"/>')
        if all(math.dist((x, y), other) > 36 for other in labelled):
            labelled.append((x, y))
            parts.append(_text(x + 4, y + 19 if y < HEIGHT - BOTTOM - 24 else y - 10, f"{cut:g}"))
    parts.append(_text((LEFT + WIDTH - RIGHT) / 2, HEIGHT - 8, "Fa: falsely marked pixels in a million"))
    turned = f"translate(14 {(TOP + HEIGHT - BOTTOM) / 2}) rotate(-90)"
    parts.append(f'<g transform="{turned}">{_text(0, 0, "Pd: targets found")}</g>')
    return f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="Pd against Fa">{"".join(parts)}</svg>'


def _text(x: float, y: float, text: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="middle">{text}</text>'
