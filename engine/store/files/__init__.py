"""The immutable Parquet files of values, anomalies and each partition's index."""
