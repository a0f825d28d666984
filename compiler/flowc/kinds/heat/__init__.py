"""The kinds of unit that only move heat: duties, engines, heat pumps and exchangers."""
