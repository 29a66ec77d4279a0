"""What surrounds a Lightning run: its folder, its logs and its checkpoints."""
