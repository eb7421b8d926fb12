"""From a method to `search`: the gate, the ledger, each descent, and the replay of a run."""
