"""The planners that SLAS is compared with."""
