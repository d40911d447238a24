"""Back ends that solve the planning problem."""
