"""What a variance model implies: forecasts, moments, stationarity and tails."""
