"""What we are compared with: CP-SAT, an enumeration, a plain A1 and other dispatch policies."""
