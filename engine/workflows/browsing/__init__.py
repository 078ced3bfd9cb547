"""Quick, bounded answers for pages: charts, overviews and previews."""
