"""`sbtg.STL`. It is looked up by name, which says so if a user's file hides its package."""

from typing import TYPE_CHECKING

from sbtg.support import registry

if TYPE_CHECKING:
    from specifications import STL as STL
else:
    STL = registry.stl()
