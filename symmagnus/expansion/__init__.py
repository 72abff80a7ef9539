"""The expansions themselves: the window, the limit, and the frames they are shown in."""
