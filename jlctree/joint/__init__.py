"""The likelihoods of the two rival joint models, and their maximisation, on arrays alone."""
