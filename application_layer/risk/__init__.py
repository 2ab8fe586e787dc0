"""How likely each order is to be on time, from many simulated runs of a schedule."""
