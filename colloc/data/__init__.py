"""Files and arrays to tidy time series. Nothing here knows a model."""
