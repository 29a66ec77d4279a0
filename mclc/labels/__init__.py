"""What people have marked in their frames, whichever of the `formats` it came in."""
