"""Seeded families of problems with known answers, on which `success` is judged by its rates.

`mixes` poses a `convex` problem with a random mix of abilities. `fits`, `penalties` and `limits`
draw what convex problems cannot show. `routes` carries a case out, `promises` checks the run, and
`study` counts the outcomes. `terms` restates a case with names, and `answers` judges the figures
beside x. A new ability joins `mixes`.
"""
