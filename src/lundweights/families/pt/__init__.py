"""The transverse momentum of a string break, whose width is StringPT:sigma."""
