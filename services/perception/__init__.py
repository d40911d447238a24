"""The perception service: from ground truth to tracks in the road's frame."""
