"""From a parameter integral to sectors."""
