"""What may start, and what becomes of each command once it is out."""
