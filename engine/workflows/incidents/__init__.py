"""Groups the stored alerts into incidents, and gathers what explains each."""
