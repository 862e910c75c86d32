"""Who should get what: a rule that gives different groups different treatments.

levels, groups   A covariate's values, and the groups that can be described with them.
subjects         The experiment, as the arrays that the other files need.
limits           A budget and caps, and the best weights within them.
scores           The influence function, which turns any target into a mean.
trees            The search of all trees, with a price on spending.
learning         The steps from the plan that treats everybody alike to a rule.
held_out         What such rules gain on subjects whom they have not seen.
findings         The whole answer, in numbers.

The reader meets ``result``, which has ``tailor``, and with it ``arguments``, ``rule`` and
``figure``. Only those use the wording.
"""
