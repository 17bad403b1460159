"""Maximum likelihood: starting values, the Baum–Welch loop and the observed information."""
