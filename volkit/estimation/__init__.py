"""The one optimiser, the space that it searches, and covariance estimators."""
