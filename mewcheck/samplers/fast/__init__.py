"""The compiled walks, as samplers that the checks can drive."""
