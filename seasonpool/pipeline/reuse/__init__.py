"""What a run takes over from earlier ones: checkpoints, hold-out fits, group names, and a partial refit."""
