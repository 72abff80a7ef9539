"""What a model is, and the ways to state one: matrices, the notation, model files."""
