"""Joint latent class trees."""
