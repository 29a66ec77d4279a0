"""What surrounds a Lightning run: its recipe, its folder, its logs and its checkpoints."""
