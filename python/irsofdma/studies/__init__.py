"""Monte Carlo sweeps and figures. Nothing here needs GNU Radio."""
