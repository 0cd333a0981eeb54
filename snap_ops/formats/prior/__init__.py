"""Earlier maps of ice concentration: `rasters` and `charts` read them, `dates` dates them, and `reader` picks one."""
