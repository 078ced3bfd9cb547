"""Changes of the settings that go to the cause of a false alarm, where that is plain."""
