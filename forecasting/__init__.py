"""The maths of seasonpool: arrays in, arrays out."""
