"""Turns the codes and figures of a verdict into sentences, for every output alike."""
