"""Raw echoes from an image and back, for Raw-Data-Simulation, and the side lobes that check them."""
