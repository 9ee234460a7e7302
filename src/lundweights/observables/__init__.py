"""What an analyst calls: a `Sample`, and the `Shift` and `Band` of an observable."""
