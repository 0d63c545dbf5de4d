"""The OpenAPI document, in a form from which a client can be generated."""
