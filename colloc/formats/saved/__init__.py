"""Results as JSON that later versions can open."""
