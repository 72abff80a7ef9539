"""Results for people and programs: terminal text, LaTeX, Python, NumPy and QuTiP."""
