"""Operation over time: commitment, ramps, delays and stores that carry over the seasons."""
