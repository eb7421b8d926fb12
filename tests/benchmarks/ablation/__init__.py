"""What each part of "auto" adds, shown by running it with that part switched off."""
