"""Plans for an experiment.

``sample_size`` says how many subjects to recruit, as in the chapter "How many subjects?", and
``waves`` who gets what next, as in "Designing an experiment". ``rivals`` thins their candidates.
``replay`` says where sequential elimination stands in an experiment that is still running.
"""
