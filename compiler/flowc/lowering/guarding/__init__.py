"""Keeps ratios, logarithms and powers from restricting a plant where they have no value."""
