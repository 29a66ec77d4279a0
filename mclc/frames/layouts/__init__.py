"""Which files of a folder are frames, which are masks, and how they are split.

`conventions` is the data. `discovery` tries it against a folder, and keeps the reading in which most files pair up.
"""
