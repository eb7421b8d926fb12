"""The methods, which choose the step that runs next, and the presets that name them."""
