"""From frames to Gaussians: the start, the prior and the sizes."""
