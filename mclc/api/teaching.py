"""The end of a run whose labels have classes: its classifier learns them, from the tracks that its detector finds."""

from collections import Counter
from typing import Any

import numpy as np
import torch

from mclc import checkpoints
from mclc.checkpoints.format import CLASSIFIER
from mclc.checkpoints.run import Run
from mclc.core.detections import UNKNOWN
from mclc.datasets.base import Dataset
from mclc.errors import warn
from mclc.files.tensors import load_tensors
from mclc.naming.teaching import teach
from mclc.pipeline.network import from_checkpoint
from mclc.supervision.named_tracks import NamedTracks
from mclc.wording import some_of

FEWEST = 3  # tracks of a class, below which its figures are chance


def teach_classes(run: Run, dataset: Dataset, seed: int, device: torch.device | None = None) -> None:
    """Put the classifier into the run's checkpoints, unless they have this run's already."""
    if not (dataset.class_names and run.best.exists()):
        return
    best = checkpoints.load(run.best)
    if best.get("classes_taught_at") == _stamp(best):
        return
    named = NamedTracks(dataset)
    tracks = list(named.found_by(from_checkpoint(best, device)))
    counts = Counter(name for name, _ in tracks)
    if unlearnt := [name for name in dataset.class_names if not counts[name]]:
        warn(f"the detector finds no training target of the class {some_of(unlearnt)}, so that is not learnt")
    if not counts.keys() - {UNKNOWN}:
        return
    taught = teach(load_tensors(CLASSIFIER, "classifier"), tracks, np.random.default_rng(seed))
    taught.names_stills = not all(map(dataset.sequence_of, named.ids))
    seen = set(map(dataset.digest, set(named.ids).intersection(dataset.ids("all"))))
    for path in filter(lambda path: path.exists(), (run.peak, run.last, run.best)):  # `best` last: it says "done"
        checkpoint = checkpoints.load(path)
        checkpoint |= {"classifier": taught.stored(), "classes_taught_at": _stamp(checkpoint)}
        checkpoint["trained_on"] = torch.tensor(sorted(checkpoints.trained_on(checkpoint) | seen), dtype=torch.int64)
        checkpoints.save(checkpoint, path)
    examples = (f"{'no target' if name == UNKNOWN else name} {count}" for name, count in sorted(counts.items()))
    print(
        f"Learnt the classes from these {'detections' if taught.names_stills else 'tracks'}: {some_of(examples, 20)}."
    )
    if few := [name for name in dataset.class_names if 0 < counts[name] < FEWEST]:
        warn(f"fewer than {FEWEST} examples teach {some_of(few)}. Name more, from other scenes")


def _stamp(checkpoint: dict[str, Any]) -> list[Any]:
    return [checkpoint[checkpoints.KEY]["run_id"], checkpoint.get("global_step")]
