"""The exact evolution at one point beside the effective one: closed, open, or by cycles."""
