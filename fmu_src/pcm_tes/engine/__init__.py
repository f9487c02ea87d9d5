"""Runs a model: the Python loop, the C loop, tracing, compiling and the cache."""
