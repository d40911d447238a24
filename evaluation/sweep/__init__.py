"""Many labelled trials, made in parallel and resumably, and the comparison of their rows."""
