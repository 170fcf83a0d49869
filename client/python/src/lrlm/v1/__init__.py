"""The messages of the service, as `generate-stubs` writes them."""
