"""Steps that prepare series for a fit. Each goes by the rows' times, never by their positions."""
