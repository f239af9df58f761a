"""Everything that relies on how GNU Radio 3.10 is built inside, and not on what it documents.

Each function names the fault that it answers, and what is lost on a version where it does not work.
"""
