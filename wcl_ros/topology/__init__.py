"""Weighted simplicial complexes, their Laplacians and spectra. Knows nothing of robots."""
