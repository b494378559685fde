"""The speech algorithms: arrays in, arrays out."""
