"""A whole shift: train after train, with tracks that fill, are trimmed and are pulled out."""
