"""Whether the verdicts are right: sound controllers must pass, and faulty ones must not."""
