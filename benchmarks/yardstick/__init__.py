"""What the engine is measured by: scorers, a speed baseline and simulated cases.

None of it shares code with the engine. A change to what it measures makes all published figures
incomparable.
"""
