"""The share z of a string's momentum that a hadron takes, by Lund's or Peterson's function."""
