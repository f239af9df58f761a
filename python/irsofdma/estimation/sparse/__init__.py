"""Every cell's channel from few slots, as a few wavefronts across the panel and an unstructured rest."""
