"""The machinery that the blocks share."""
