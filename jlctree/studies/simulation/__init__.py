"""The paper's simulation studies, with time-varying and with time-invariant covariates."""
