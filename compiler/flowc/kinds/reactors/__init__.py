"""The kinds of reactor: stoichiometric and equilibrium, stirred tank, and plug flow."""
