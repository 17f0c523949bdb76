"""Genetic linkage: a map from each pair of markers' recombination fraction and LOD."""
