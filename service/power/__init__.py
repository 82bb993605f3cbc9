"""Power control, as maths on arrays: objectives, steps and the one solve loop."""
