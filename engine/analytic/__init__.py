"""Probabilistic load flow without sampling.

A `forms.Model` gives each quantity as a function of the random inputs: `sensitivities` by linearising the network,
`points` by solving it at Hong's points. `reading` and `events` turn a question into such forms and their distributions
(`law`), and `answers` takes the statistics of those.
"""
