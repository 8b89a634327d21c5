"""From a graph to a unit-capacity network, and from a flow back to paths, cut and potentials."""
