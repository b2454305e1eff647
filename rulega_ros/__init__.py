"""Plan and dispatch the work of a multi-robot assembly cell."""

from pkgutil import extend_path

# In a checkout, the generated msg and srv packages are in the install folder of the same name.
__path__ = extend_path(__path__, __name__)
