"""Saying what a track is: a speck has little shape, but a second of it has a wing beat and a path."""
