"""The statistics of closure and of shifts. Nothing here draws."""
