"""How a sum of squares ends: by a Jacobian that two lengths of difference agree on."""
