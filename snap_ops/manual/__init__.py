"""The text that the commands `demo`, `list` and `info` print, and the generated pages of the manual."""
