"""`fit_noise_model`: the noise of one series as a result of its own, with its intervals and checks."""
