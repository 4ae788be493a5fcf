"""Named blocks: their translation to flat vectors, and the names that messages use."""

from ._layout import Layout, PartialScale, listed
from ._translation import Names, Translation, names_of

__all__ = ["Layout", "Names", "PartialScale", "Translation", "listed", "names_of"]
