"""The parts of the risk monitor that its asset kinds, routes and commands share."""
