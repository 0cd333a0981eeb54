"""The built-in engine, which runs SNAP's graphs without Java.

`graph` reads the XML, `job` completes it with the user's sources and parameters, and `run` executes it. Each node
becomes a `stage` whose bands are computed on request, tile by tile, when a writer pulls them.
"""
