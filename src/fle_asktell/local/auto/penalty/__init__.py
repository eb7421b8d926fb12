"""Meet the limits: the weights of the exact penalty, and the restoration at the end."""
