"""Workers whose evaluations take uneven times, on a simulated clock."""
