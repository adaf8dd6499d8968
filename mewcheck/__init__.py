"""Check whether a redistricting sampler draws from the distribution that it claims.

The names in ``__all__`` are the public surface; so are the modules `diagnostics` and
`strategies`. Everything else is internal. The names are listed once, in ``__init__.pyi``, and load
on first use, so importing the package costs almost nothing.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
