"""Tables as values of the language, from a flowsheet's rows or from a file."""
