"""Labelling a clip: seeing it, following a click through it, and the detector's own tracks."""
