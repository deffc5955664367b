"""Methods that need a whole recording or its beat table."""
