"""Each kind of operator as the derivation and the checks see it: transitions, frames, entries."""
