"""Collecting what a test's targets were called."""

from collections.abc import Hashable
from typing import Any

from lightning import Callback, Trainer

from mclc.core.detections import UNKNOWN, Detections
from mclc.core.tracks import USUAL_RATE
from mclc.datamodules.evaluation import Sample
from mclc.datasets.base import Dataset
from mclc.metrics.classes import NO_TARGET, Confusion, Meeting
from mclc.pipeline.results import Result
from mclc.reports.naming import Finding, Naming
from mclc.tracking.chips import cut_chips
from mclc.training.gathering import gather
from mclc.training.scoring import Scored


class ClassLog(Callback):
    """When the stage has ended, `naming` is that of all processes. It is None unless the labels have these classes."""

    def __init__(self, dataset: Dataset) -> None:
        self.naming: Naming | None = None
        self._dataset = dataset
        self._spellings: dict[str, str] = {}  # the detector's
        self._findings: dict[Hashable, Finding] = {}
        self._meetings: list[Meeting] = []
        self._seconds = 0.0

    def on_validation_start(self, trainer: Trainer, module: Any) -> None:
        if not self._dataset.class_names:
            return
        classifier = module.predictor().classifier
        spellings = {name.casefold(): name for name in classifier.classes}
        if (module.track or classifier.names_stills) and spellings.keys() & map(
            str.casefold, self._dataset.class_names
        ):
            self._spellings, module.on_tracked = spellings, self._follow

    def _follow(self, result: Result) -> None:
        """Every frame of a clip, labelled or not."""
        origin = result.origin
        for track, name in (*zip(result.table.tracks.tolist(), result.table.names, strict=True), *result.ended.items()):
            new = Finding(f"{origin.source}, track {track}, from #{origin.moment.number}", name)
            self._findings.setdefault((origin.sequence, track), new).name = name
        for track, sighting in result.sightings.items():
            self._findings[origin.sequence, track].add(sighting["chip"])

    def on_validation_batch_end(self, trainer: Trainer, module: Any, scored: Any, sample: Sample, *_: Any) -> None:
        if scored is None or not self._spellings:
            return
        found = scored.found[module.threshold]
        keys = self._tracks(scored, found) if module.track else self._lone(scored, found, sample)
        matching = sample.match_marks(found.parts)
        for (y, x), partner in zip(matching.targets[:, :2].astype(int).tolist(), matching.partners, strict=True):
            click = sample.marks.clicks[x, y]
            is_tracked = module.track and click.track is not None
            target = (scored.origin.sequence, click.track) if is_tracked else (sample.id, x, y)
            true_class = self._dataset.class_of(click)
            true_class = self._spellings.get(true_class.casefold(), true_class)
            self._meetings.append(Meeting(target, true_class, keys[partner] if partner >= 0 else None))
        self._meetings += [Meeting(None, "", keys[row]) for row in matching.false_areas.nonzero()[0]]

    def _tracks(self, scored: Scored, found: Detections) -> list[Hashable]:
        self._seconds += 1 / (self._dataset.layout.images[scored.origin.id].source.frame_rate or USUAL_RATE)
        return [(scored.origin.sequence, track) for track in found.tracks.tolist()]

    def _lone(self, scored: Scored, found: Detections, sample: Sample) -> list[Hashable]:
        chips = cut_chips(sample.pixels, found.parts.centroids, found.parts.sides, sample.shape)
        for row, ((x, y), name, chip) in enumerate(zip(found.parts.centroids, found.names, chips, strict=True)):
            self._findings[sample.id, row] = Finding(f"{scored.origin.name}, x {x:.0f}, y {y:.0f}", name)
            self._findings[sample.id, row].add(chip)
        return [(sample.id, row) for row in range(len(found))]

    def on_validation_epoch_end(self, trainer: Trainer, module: Any) -> None:
        if not self._spellings:
            return
        module.play_out()  # a track has its final name only when it has ended
        findings = {key: finding for share in gather(self._findings) for key, finding in share.items()}
        meetings = (meeting for share in gather(self._meetings) for meeting in share)
        names = {key: finding.name.class_name for key, finding in findings.items()}
        confusion = Confusion(meetings, names, sum(gather(self._seconds)))
        wrong = [
            (findings[key], true) for key, true in confusion.wrong.items() if (true, names[key]) != (NO_TARGET, UNKNOWN)
        ]
        if confusion.true_classes:
            self.naming = Naming(confusion, sorted(wrong, key=lambda pair: -pair[0].name.class_confidence))

    on_test_start = on_validation_start  # type: ignore[assignment]
    on_test_batch_end = on_validation_batch_end  # type: ignore[assignment]
    on_test_epoch_end = on_validation_epoch_end  # type: ignore[assignment]
