"""Test several models on the same hold-outs, and rank them. Nothing here is stored or published."""
