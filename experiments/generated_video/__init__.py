"""Generated frames with a past, from which the starter learns what motion means."""
