"""FFmpeg, through PyAV: opening, decoding and writing video."""
