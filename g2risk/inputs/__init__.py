"""Job, portfolio and market files in; validated frozen objects out."""
