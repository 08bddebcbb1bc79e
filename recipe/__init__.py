"""The study model and its steps: rate table in, rate table and parameters out."""
