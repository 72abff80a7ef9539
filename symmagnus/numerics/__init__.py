"""Checks against exact propagation: fidelities, baselines, sweeps and plots."""
