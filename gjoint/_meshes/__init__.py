"""Triangle meshes: their files, the compact text that a robot's definition keeps, and a tree of boxes round them."""
