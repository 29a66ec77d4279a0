"""Generated frames with a past, from which a detector learns what motion means."""
