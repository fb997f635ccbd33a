"""The two passes of asset pricing: betas over time, and then premia across assets."""
