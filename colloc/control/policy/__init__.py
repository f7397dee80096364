"""A solved policy run again: beside doing nothing, and under the fit's uncertainty."""
