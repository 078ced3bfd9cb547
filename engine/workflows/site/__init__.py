"""What every workflow starts from: the settings, the store, and the series in it."""
