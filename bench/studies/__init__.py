"""Monte Carlo experiments on the twin: many independent tasks, kept as they finish, and summed up afterwards."""
