"""What the book's notebooks need beyond the library: their set-up, and the answer check."""

from volkit.course.answers import check
from volkit.course.notebook import setup

__all__ = ["check", "setup"]
