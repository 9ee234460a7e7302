"""Opening inputs and writing outputs, whatever their format."""
