"""Plans for an experiment. The chapter "Designing an experiment" derives both methods.

``sample_size`` says how many subjects to recruit, and ``waves`` who gets what next.
"""
