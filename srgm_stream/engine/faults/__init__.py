"""Tells from failures, passes and decisions which faults are open, and which failures count."""
