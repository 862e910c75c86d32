"""How sure a recommendation is. The chapter "How sure can you be?" derives the method.

Each module builds on the one before it:

``influence``   how much an outcome moves a candidate's value
``errors``      the joint sampling error of the candidates' values
``margins``     how far an estimated difference may be off
``statements``  the contenders, the regret limit and the intervals

``doubts`` looks for signs that those approximations fail. ``guarantee`` and ``bootstrap`` stand
apart, and ``findings`` gathers everything.
"""
