"""The prediction service: where every vehicle will be over the planning horizon."""
