"""The plugin: its C++ source in cpp/, and how that is compiled."""
