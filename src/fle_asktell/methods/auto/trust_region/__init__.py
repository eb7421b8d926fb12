"""Steps to the minimum of a fitted model: of exact or noisy values, of parts, or along an edge."""
