"""What a validation reads off each kind of trial: its table, its words and its plot."""
