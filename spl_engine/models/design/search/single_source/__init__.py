"""One site for all of a customer's parts."""
