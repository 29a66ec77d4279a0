"""Counts from the tables of a tracked run: crossings of lines, and visits to zones. Nothing here needs PyTorch."""
