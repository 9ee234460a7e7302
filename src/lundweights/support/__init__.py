"""What all packages use and that knows no physics: files, signals, caches and seeds."""
