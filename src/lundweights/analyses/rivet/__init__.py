"""Running Rivet's programs, and checking what they give."""
