"""From raw samples to reports, for a timed or a stepped surface."""
