"""Trees and forests: from formulas to the fitted result."""
