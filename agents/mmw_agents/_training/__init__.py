"""Training runs: their settings, folders, checkpoints and learning curves."""
