"""Options: from keywords, flags, config files and checkpoints to one parser. Only choosing a model imports PyTorch."""
