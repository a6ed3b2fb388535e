"""`sbtg.STL`. It is looked up by name, which says so if a user's file hides its package."""

from sbtg.support import registry

STL = registry.find("language", "stl")
