"""A protocol with no host, whose places are variables with names. It shows all that a new link must declare."""
