"""What a run is to compute, the state that its stages share, and who is told when it fails."""
