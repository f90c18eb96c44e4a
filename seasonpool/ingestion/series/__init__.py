"""Turn dated rows into series on one calendar."""
