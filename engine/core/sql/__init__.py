"""What sources and the catalog share in reaching a database server."""
