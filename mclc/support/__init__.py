"""What every layer may use: registries, threads, the hardware, folders, and the wording of messages."""
