"""The stages that lead from cells to a table's second and first order."""
