"""The parts of grade.py and release.py.

sources       the solved notebooks, their variants and editions, and the student copies
bundle        the students' download
downloads     whose file is whose, in a folder or a course platform's zip
matching      which assignment a notebook is, and which of its cells are ours
submissions   the notebook that is run: the student's work among the source's checks
execution     running it, in an environment of its own
marking       a mark for each question
marksheets    reading and writing spreadsheets, and the one for written marks
overrides     the instructor's own marks, deductions and choices of a file
records       which of a student's files count, and their totals
feedback      what a student gets back
platforms     the totals and the feedback, as Canvas and Moodle take them
"""
