"""Bundled series, returns, and the checks that every input series passes."""
