"""From a syntax tree to a plant: resolves names, units of measure, tables, loops and types."""
