"""One module for each part of `slas bench`."""
