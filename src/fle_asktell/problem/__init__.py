"""What the caller states, validated once: the region, the settings and the known points."""
