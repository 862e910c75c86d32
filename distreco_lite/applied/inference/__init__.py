"""How sure a recommendation is. The chapter "How sure can you be?" derives the method.

Each module builds on the one before it:

``influence``   how much an outcome moves a candidate's value
``terms``       what each subject or cluster adds to the error, under the design
``errors``      the joint sampling error of the candidates' values
``margins``     how far an estimated difference may be off
``intervals``   the winner's value and its gain
``statements``  all of these put together, with the contenders and the regret limit

``unseen`` allows for a sample without variation, and ``doubts`` looks for other signs that the
approximations fail. ``guarantee``, ``bootstrap`` and ``attrition`` stand apart, and ``findings``
gathers everything.
"""
