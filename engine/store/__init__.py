"""What a workspace keeps: a SQL catalog, and the Parquet files that it lists."""
