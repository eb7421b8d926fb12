"""What runs a search: the gate, the workers and each descent. It holds no tuned constant."""
