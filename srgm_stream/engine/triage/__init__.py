"""Turns what a reviewer asks for into the events that record it."""
