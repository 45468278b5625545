"""The twin put together, and its step."""
