"""The expression graph, its passes and its interpreter."""
