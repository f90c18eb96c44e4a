"""Whether an item is on sale is a hidden state: a run of zeros too long for its own rate is an outage, not demand."""
