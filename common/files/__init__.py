"""The one place that reads a user's text, and that turns what is wrong with it into a clear message."""

from slas.common.files.spelling import suggest
from slas.common.files.text import evident_encoding, read_bytes, read_text
from slas.common.files.toml import MAX_TOML_BYTES, read_toml
from slas.common.files.validation import validate

__all__ = ["MAX_TOML_BYTES", "evident_encoding", "read_bytes", "read_text", "read_toml", "suggest", "validate"]
