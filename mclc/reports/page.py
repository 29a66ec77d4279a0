"""A test's report as one HTML file that needs nothing else."""

import re
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from pathlib import Path

from PIL import Image, ImageDraw

from mclc.core.clicks import SIZE_CLASSES
from mclc.files.atomic import write_text
from mclc.metrics.evaluation import Evaluation
from mclc.metrics.evidence import FEWEST_FRAMES
from mclc.reports.curve import curve_picture
from mclc.reports.figures import cells
from mclc.reports.mistakes import CONTRAST_CLASSES, FALSE_ALARM, MISS, PICTURED, Crop, Mistake, Mistakes
from mclc.reports.naming import Naming, matrix
from mclc.reports.pictures import FOUND, TRUE, embedded, zoomed
from mclc.wording import counted

_SIZES: dict[str, str] = dict(zip(SIZE_CLASSES, ("up to 9 pixels", "10 to 81 pixels", "over 81 pixels"), strict=True))
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_NOTES = {
    MISS: "Targets with no detection at their middle, the least noticed first. "
    "A miss with a high confidence was seen, but outlined off centre or in pieces.",
    FALSE_ALARM: "Detections that match no target, the most confident first. "
    "If one is a real target, its label is missing: click it, and train again.",
}


def write_page(
    path: Path,
    heading: str,
    data: str,
    evaluation: Evaluation,
    parts: Mapping[str, Mapping[str, float]],
    mistakes: Mistakes,
    names: Mapping[str, str],
    is_test: bool,
    naming: Naming | None = None,
) -> None:
    """Write the page.

    Args:
        path: Where to.
        heading: The detector and the protocol.
        data: The set and its split.
        evaluation: The counts.
        parts: The figures of each set and clip.
        mistakes: What to picture.
        names: Each frame's file name.
        is_test: Whether these are test frames, on which no threshold should be chosen.
        naming: What the targets were called, if the labels have classes.
    """
    style = Path(__file__).with_suffix(".css").read_text("utf-8")
    sections = [
        f"<h1>{escape(heading)}</h1><p class=quiet>{escape(data)}</p>",
        _summary(evaluation, parts, is_test),
        _classes(naming) if naming else "",
        _breakdown(mistakes, evaluation.truth),
        _curve(evaluation, is_test),
        _gallery("Misses", MISS, mistakes, names),
        _gallery("False alarms", FALSE_ALARM, mistakes, names),
    ]
    write_text(
        path,
        "<!doctype html><html lang=en><meta charset=utf-8>"
        f'<meta http-equiv=Content-Security-Policy content="{_POLICY}">'
        '<meta name=viewport content="width=device-width, initial-scale=1">'
        f"<title>{escape(heading)}</title><style>{style}</style>\n" + "\n".join(sections) + "\n</html>\n",
        or_beside=True,
    )


def _summary(evaluation: Evaluation, parts: Mapping[str, Mapping[str, float]], is_test: bool) -> str:
    counts, figures = evaluation.counts(), evaluation.figures
    found = f"It found <b>{counts.detected} of {counted(counts.targets, 'target')}</b> (Pd {100 * figures['pd']:.1f} %)"
    alarms = f"<b>{counted(counts.false_alarms, 'false alarm')}</b> in {counted(counts.frames, 'frame')}"
    sentences = [f"{found}, and raised {alarms}{_how_often(counts.false_alarms, counts.frames)}."]
    if detections := counts.detected + counts.false_alarms:
        sentences.append(f"Of its {counted(detections, 'detection')}, {100 * figures['precision']:.1f} % were targets.")
    if evaluation.truth != "clicks":
        overlap = 100 * counts.figures()["iou"]
        sentences.append(f"Of all pixels that it or the {evaluation.truth} mark, both mark {overlap:.1f} % (IoU).")
    if counts.frames < FEWEST_FRAMES["test" if is_test else "validation"]:
        sentences.append("<b>That is too few frames for these figures to mean much.</b>")
    rows = [[name, *cells(each).values()] for name, each in (*parts.items(), ("all", figures))]
    return f"<p class=lead>{' '.join(sentences)}</p>{_table(['', *cells(figures)], rows)}"


def _how_often(alarms: int, frames: int) -> str:
    if not alarms:
        return ""
    return f": one in {frames / alarms:.0f} frames" if frames >= 1.5 * alarms else f": {alarms / frames:.1f} a frame"


def _classes(naming: Naming) -> str:
    header, *rows = matrix(naming.confusion)
    note = f"The mean recall is <b>{100 * naming.confusion.mean_recall:.1f} %</b>. A missed target counts as wrong."
    strips = (
        f'<figure class=strip><img src="{embedded(Image.fromarray(found.strip()))}" alt="crops"><figcaption>'
        f"<b>{escape(true)}, called {escape(found.name.class_name)} ({found.name.class_confidence:.2f})</b>"
        f"{escape(found.title)}</figcaption></figure>"
        for found, true in naming.wrong[:PICTURED]
    )
    wrong = f"<h2>Wrongly named: {len(naming.wrong) or 'none'}</h2>{''.join(strips)}"
    return f"<h2>What it calls them</h2><p>{note}</p>{_table(header, rows)}{wrong}"


def _breakdown(mistakes: Mistakes, truth: str) -> str:
    def rows(aspect: str, classes: Mapping[str, str]) -> Iterable[list[str]]:
        for name, shown in classes.items():
            found, missed = (mistakes.outcomes[aspect, name, outcome] for outcome in (True, False))
            share = f"{100 * found / (found + missed):.1f}" if found + missed else "–"
            yield [shown, str(found + missed), str(missed), share]

    columns = ["targets", "missed", "Pd %"]
    by_size = _table(["size", *columns], rows("size", _SIZES))
    by_contrast = _table(["contrast", *columns], rows("contrast", {name: name for name in CONTRAST_CLASSES}))
    note = "Contrast is a target's peak above its surroundings, in their standard deviations."
    if truth == "clicks":
        note += " Without masks, sizes are rough."
    return f"<h2>Which targets it finds</h2><div class=beside>{by_size}{by_contrast}</div><p class=quiet>{note}</p>"


def _curve(evaluation: Evaluation, is_test: bool) -> str:
    by_threshold = evaluation.by_threshold
    if len(by_threshold) == 1:  # after tracking
        return ""
    rows = [
        [f"{cut:g}", str(counts.targets - counts.detected), str(counts.false_alarms)]
        for cut, counts in by_threshold.items()
    ]
    note = "Each point is a threshold, and the orange one gave the figures above. Up and to the left is better."
    if is_test:
        note += " For a figure that you publish, choose the threshold with <code>mclc validate</code>, and not here."
    return (
        f"<h2>What another threshold would give</h2><p>{note}</p><div class=beside>"
        f"{curve_picture(by_threshold, evaluation.threshold)}"
        f"<div class=small>{_table(['threshold', 'misses', 'false alarms'], rows)}</div></div>"
    )


def _gallery(title: str, kind: str, mistakes: Mistakes, names: Mapping[str, str]) -> str:
    total = mistakes.totals[kind]
    if not total:
        return f"<h2>{title}: none</h2>"
    note = f"{_NOTES[kind]} <span class=true>Blue</span> is the label, <span class=found>orange</span> the detector."
    if any(each.run and each.run.frames > 1 for each in mistakes.worst[kind]):
        note += " Of a run of near-identical ones in a clip, only the worst is shown."
    if len(mistakes.worst[kind]) > PICTURED:
        note += f" These are the worst {PICTURED}; the CSV file beside this page lists more."
    figures = (_figure(each, each.crop, names) for each in mistakes.worst[kind][:PICTURED] if each.crop)
    return f"<h2>{title}: {total}</h2><p>{note}</p><div class=crops>{''.join(figures)}</div>"


def _figure(mistake: Mistake, crop: Crop, names: Mapping[str, str]) -> str:
    picture = Image.fromarray(zoomed(crop.pixels, [(crop.label, TRUE), (crop.predicted, FOUND)]))
    factor, pen = picture.height // len(crop.pixels), ImageDraw.Draw(picture)
    x, y = (crop.x + 0.5) * factor, (crop.y + 0.5) * factor
    for ends in (
        (x, 0, x, 8),
        (x, picture.height - 8, x, picture.height),
        (0, y, 8, y),
        (picture.width - 8, y, picture.width, y),
    ):
        pen.line(ends, "white", 2)  # ticks on the rim point at the mistake, and hide none of it
    return (
        f'<figure><img src="{embedded(picture)}" alt="{mistake.kind}">'
        f"<figcaption><b>{escape(names[mistake.frame])}</b>"
        f"x {mistake.x:.0f}, y {mistake.y:.0f} · {mistake.area} px<br>"
        f"confidence {mistake.confidence:.2f}{_run(mistake, names)}</figcaption></figure>"
    )


def _run(mistake: Mistake, names: Mapping[str, str]) -> str:
    if not mistake.run or mistake.run.frames == 1:
        return ""
    first, last = (re.split("(?=#)|/", names[id_])[-1] for id_ in (mistake.run.first, mistake.run.last))
    return f"<br>in {mistake.run.frames} frames, {escape(first)} to {escape(last)}"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def row(tag: str, values: Sequence[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(value)}</{tag}>" for value in values) + "</tr>"

    return f"<div class=wide><table>{row('th', header)}{''.join(row('td', values) for values in rows)}</table></div>"
