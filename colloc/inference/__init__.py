"""How sure a fit is: intervals, bands, checks and forecasts. Each function takes a result."""
