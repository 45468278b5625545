"""The gravity-aimed hump, which brakes only at the park position: the published ones, and a profile for any neck."""
