"""Take a least-squares fit on from other starts, where its model has degenerated."""
