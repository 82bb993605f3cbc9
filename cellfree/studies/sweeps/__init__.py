"""Monte Carlo studies: many drops over a grid of settings. `study.sweep` is the way in."""
