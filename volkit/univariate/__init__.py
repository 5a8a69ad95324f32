"""Models of one series: a mean, a variance and a law."""
