"""Steps to the minimum of a model. `loop` has the one iteration, given a fitter and a stepper.

| Part                              | Kinds                                                 |
|-----------------------------------|-------------------------------------------------------|
| A fitter makes the model          | `Interpolation`, `Regression` under noise, `Running`  |
| A stepper picks the step from it  | `Stepper` to its minimum, `AlongEdge` beside failures |
| A watch says when the steps end   | `watch` for exact values, `noisy_descent` under noise |
"""
