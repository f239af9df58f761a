"""Drawing channels, applying them to samples, and radio impairments."""
