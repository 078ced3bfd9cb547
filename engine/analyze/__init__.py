"""What moves with what: associations, the correlator, relations and incidents. No I/O."""
