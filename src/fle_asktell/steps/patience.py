"""How long a step waits for a value in an asynchronous run, and how long it may find no point.

Times are counted in values a worker, which is about in mean run times.
"""

# Of log-normal times with a deviation of 1, one in twenty is longer. The step then tries another
# point, as it does after a failure.
OVERDUE = 3
LOST = 4  # The same at the end of the budget, where no other point can take its place.
FAILURE_AGE = 0.1  # A crash is often far quicker than a run, and says little of the time passed.
MAX_REPEATS = 20  # Asynchronous steps in a row that find no new point, as among a few floats.
