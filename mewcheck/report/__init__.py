"""Results as plain records, and those records as text, JSON, JUnit, HTML and plots."""
