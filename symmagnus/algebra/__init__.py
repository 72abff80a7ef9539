"""Exact arithmetic on operators that are sums of harmonics, and its way back to SymPy."""
