"""The world service: it owns time and the vehicles."""
