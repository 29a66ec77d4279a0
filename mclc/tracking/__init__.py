"""Following targets through a sequence: weak detections that line up are kept, and strong ones that flicker are not."""
