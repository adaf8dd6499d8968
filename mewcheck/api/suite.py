from mewcheck.checks.suite import default_suite

__all__ = ["default_suite"]
