"""Branches through folds, branch points and bounds: whether they are right, and how fast."""
