"""One small reader for each integration that publishes prices or a forecast."""
