"""Claims that depend on an exchange rate, under the joint model."""
