"""Layout, pictures and text of a network. It knows no env."""
