"""Compiling and its cache, array types, a heap, random streams and adjacency."""
