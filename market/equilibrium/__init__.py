"""Members that plan for their own bills under the rule that splits the cost, and the equilibrium that they reach."""
