"""What is not channel current: artefacts, drift and interference."""
