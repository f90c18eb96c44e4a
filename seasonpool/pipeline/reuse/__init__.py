"""What a run takes over from earlier ones: checkpoints, hold-out fits, seasonal groups' names, stored fits."""
