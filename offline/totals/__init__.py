"""What follows from a result: its census, its means over time or in bins, and its tendencies.

Each interface stands for the water between its two levels, which spans a range of depths and of
densities (spans.py). surfaces.py finds what passes through given surfaces, and bins.py what lies
between given edges. Everything else is built on those two.
"""
