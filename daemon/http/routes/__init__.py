"""One module for each group of routes. Each `router` found here is served."""
