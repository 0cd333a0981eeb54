"""Raw echoes from an image of amplitudes and back, as Shahrezaei and Kim (2020) simulate them, and their side lobes."""
