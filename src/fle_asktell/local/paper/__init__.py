"""Full-Low Evaluation as Royer, Sohab and Vicente state it. The departures are in the manual.

| Algorithm | Module           | Job                                                  |
|-----------|------------------|------------------------------------------------------|
| 1         | `full_low`       | Which kind of iteration runs next                    |
| 2         | `backtracking`   | The line search of a Full-Eval iteration             |
| 3         | `poll`           | A Low-Eval iteration                                 |
| 4         | `criticality`    | Gradients whose differences suit the criticality     |
| 5         | `projected_bfgs` | A Full-Eval iteration by BFGS on those gradients     |

`last_look` is ours: it checks the end of a run before that is called a minimum.
"""
