"""Judges a joint table by its rows alone. It knows nothing of the planner."""

from gjoint._verify.faults import Fault, Violation
from gjoint._verify.tables import verified, verify_table
from gjoint._verify.verifier import Observation, Verdict, Verifier

__all__ = ["Fault", "Observation", "Verdict", "Verifier", "Violation", "verified", "verify_table"]
