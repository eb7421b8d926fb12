"""Steps to the minimum of a model. `loop` has the one loop, which takes three parts.

| Part                              | Kinds                                                    |
|-----------------------------------|----------------------------------------------------------|
| A fitter makes the model          | `Interpolation`, `Regression` under noise, `Running`     |
| A stepper picks the step from it  | `Stepper` to its minimum, `AlongEdge` beside failures    |
| A watch says when the steps end   | `ExactWatch`, `NoisyWatch`, `EdgeWatch`, `RunningWatch`  |
"""
