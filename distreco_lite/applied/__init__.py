"""A real experiment: from its file to a recommendation, and how far to trust it.

Data flow one way. ``reading`` turns a file into rows, ``design`` says what each row weighs and
which rows vary together, ``inference`` measures the errors and makes statements from them, and
``wording`` puts those into sentences. Start reading at ``recommendation.recommend``.
"""
