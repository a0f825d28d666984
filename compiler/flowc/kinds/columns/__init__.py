"""The distillation column."""
