"""Store files: versioned TOML that describes one store."""
