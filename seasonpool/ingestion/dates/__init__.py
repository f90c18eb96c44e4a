"""Read dates as people write them, and find the calendar that they lie on."""
