"""Markov-switching variance and GARCH."""
