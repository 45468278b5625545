"""Training the adviser's network, and comparing the ways of humping."""
