"""The ``/v1`` routes, for programs. The dashboard's server serves them."""
