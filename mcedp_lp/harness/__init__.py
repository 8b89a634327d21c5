"""Randomized correctness campaigns."""
