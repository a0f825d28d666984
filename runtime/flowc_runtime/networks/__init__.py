"""Designs the network of heat exchangers for the streams of a solved plant."""
