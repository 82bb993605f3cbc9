"""True expectations under uncorrelated Rayleigh fading, from the gains alone.

docs/method.md derives them. Nothing here is sampled, and no agent takes part.
"""
