"""Models: gating chains, and the noisy recordings that they give."""
