"""One derivation for every model: its terms, the method that finds them, and its checks."""
