"""Statistics and hypothesis tests on plain series."""
