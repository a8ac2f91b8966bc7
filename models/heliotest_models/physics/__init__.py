"""A flat-plate collector from first principles: `solver.solve` runs a `design.Design`."""
