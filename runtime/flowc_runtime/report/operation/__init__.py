"""The page's charts of operation over time. Like all others, they are drawn from a result's tables."""
